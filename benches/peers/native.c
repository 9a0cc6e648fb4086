/* The strongest peers: tuned C with glibc's vector functions, and MKL. Build it with -O3 -ffast-math
 * for the CPU at hand.
 *
 * Usage, from the root of the repository: native WORK. It prints the seconds of the fastest pass. Where
 * there are two ways to do the work, the faster counts. */
#include <math.h>
#include <mkl_vml.h>
#include <mkl_vsl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { VALUES = 1 << 24, CACHED = 2048, ROWS = 256, MOST_DIM = 10, REPLICATES = 10 };
typedef double Column[ROWS];

static _Alignas(64) Column u[MOST_DIM], y;
static _Alignas(64) double source[16][CACHED], cached[2 * CACHED];
static double *large;

/* ---- Points ---- */

static inline double fraction(uint64_t word) {
    union { uint64_t bits; double value; } one_to_two = {word >> 12 | UINT64_C(1023) << 52};
    return one_to_two.value - (1 - 0x1p-53);
}

/* Blackman and Vigna's xoshiro256+, with a generator in each lane. */
enum { LANES = 4 };
typedef uint64_t Words __attribute__((vector_size(8 * LANES)));
typedef double Fractions __attribute__((vector_size(8 * LANES), may_alias));
typedef struct { Words a, b, c, d; } Generator;
static Generator generators[2];

static inline Fractions step(Generator *g) {
    Words sum = g->a + g->d, ac = g->a ^ g->c, bd = g->b ^ g->d;
    *g = (Generator){g->a ^ bd, g->b ^ ac, ac ^ g->b << 17, bd << 45 | bd >> 19};
    return (Fractions)(sum >> 12 | UINT64_C(1023) << 52) - (1 - 0x1p-53);
}

static void uniforms(double *out, int count) {
    Generator even = generators[0], odd = generators[1];
    for (int k = 0; k < count / LANES; k += 2) {
        ((Fractions *)out)[k] = step(&even);
        ((Fractions *)out)[k + 1] = step(&odd);
    }
    generators[0] = even, generators[1] = odd;
}

static uint64_t random_word(void) { return (uint64_t)mrand48() << 32 ^ (uint32_t)mrand48(); }

/* The direction numbers of Sobol' points, and the first block of each coordinate. */
static uint64_t direction[MOST_DIM][32];
static _Alignas(64) uint64_t block[MOST_DIM][ROWS];

static void prepare_sobol(void) {
    FILE *table = fopen("direction-numbers/new-joe-kuo-6.21201", "r");
    if (!table || fscanf(table, "%*[^\n]") < 0) exit(1);
    for (int j = 0; j < MOST_DIM; j++) {
        unsigned degree = 32, inner = 0, initial = 1;
        if (j > 0 && fscanf(table, "%*u %u %u", &degree, &inner) != 2) exit(1);
        for (unsigned c = 0; c < 32; c++) {
            uint64_t *next = &direction[j][c];
            if (c < degree) {
                if (j > 0 && fscanf(table, "%u", &initial) != 1) exit(1);
                *next = (uint64_t)initial << (63 - c);
            } else {
                const uint64_t *window = next - degree;
                *next = window[0] ^ window[0] >> degree;
                for (unsigned tap = 1; tap < degree; tap++) *next ^= (inner >> (tap - 1) & 1) * window[tap];
            }
        }
        for (int i = 1; i < ROWS; i++) block[j][i] = block[j][i & (i - 1)] ^ direction[j][__builtin_ctz(i)];
    }
    fclose(table);
}

/* ---- The normal quantile: Wichura's AS 241, without its far tail, for two columns ---- */

static const double CENTER[2][8] = {
    {2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987, 13731.69376550946,
     1971.5909503065513, 133.14166789178438, 3.3871328727963665},
    {5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597, 5394.196021424751,
     687.1870074920579, 42.31333070160091, 1.0}};
static const double TAIL[2][8] = {
    {7.745450142783414e-4, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835},
    {1.0507500716444169e-9, 5.475938084995345e-4, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0}};

static inline double rational(const double terms[2][8], double x) {
    double above = terms[0][0], below = terms[1][0];
#pragma GCC unroll 7
    for (int k = 1; k < 8; k++) above = above * x + terms[0][k], below = below * x + terms[1][k];
    return above / below;
}

static void quantiles(double *restrict p) {
    _Alignas(64) double outer[2 * ROWS + 8];
    int where[2 * ROWS + 1], found = 0;
    for (int i = 0; i < 2 * ROWS; i++) {
        where[found] = i;
        found += fabs(p[i] - 0.5) > 0.425;
    }
    int padded = (found + 7) & -8;
    for (int k = 0; k < padded; k++) outer[k] = k < found ? p[where[k]] : 0.01;
    for (int k = 0; k < padded; k++) {
        double z = rational(TAIL, sqrt(-log(fmin(outer[k], 1 - outer[k]))) - 1.6);
        outer[k] = copysign(z, outer[k] - 0.5);
    }
    for (int i = 0; i < 2 * ROWS; i++) {
        double offset = p[i] - 0.5;
        p[i] = offset * rational(CENTER, 0.180625 - offset * offset);
    }
    for (int k = 0; k < found; k++) p[where[k]] = outer[k];
}

/* ---- Table 1, with the algebraic short cuts of the Rust functions ---- */

static inline double between(double low, double high, double share) { return low + share * (high - low); }

static void borehole(void) {
    quantiles((double *)u);
    for (int i = 0; i < ROWS; i++) {
        double rw = fmax(0.1 + 0.0161812 * u[0][i], 1e-9), g = 7.71 + 1.0056 * u[1][i] - log(rw);
        double tu = between(63070, 115600, u[2][i]), tl = between(63.1, 116, u[4][i]);
        double head = between(990, 1110, u[3][i]) - between(700, 820, u[5][i]);
        double length = between(1120, 1680, u[6][i]), bore = rw * rw * between(9855, 12045, u[7][i]);
        y[i] = 2 * M_PI * tu * tl * head * bore / (g * bore * (tl + tu) + 2 * length * tu * tl);
    }
}

static void otl_circuit(void) {
    for (int i = 0; i < ROWS; i++) {
        double rb2 = between(25, 70, u[1][i]), both = between(50, 150, u[0][i]) + rb2;
        double rf = between(0.5, 3, u[2][i]), rc1 = between(1.2, 2.5, u[3][i]);
        double k = between(50, 300, u[5][i]) * between(9.25, 10.2, u[4][i]);
        double rest = (0.74 * k + 11.35 * rf) * rc1 + 0.74 * rf * k;
        y[i] = (12 * rb2 * k * rc1 + rest * both) / ((k + rf) * rc1 * both);
    }
}

static void piston(void) {
    for (int i = 0; i < ROWS; i++) {
        double mass = between(30, 60, u[0][i]), area = between(0.005, 0.02, u[1][i]);
        double k = between(1000, 5000, u[3][i]), kv = k * between(0.002, 0.01, u[2][i]);
        double p0 = between(90000, 110000, u[4][i]), a = p0 * area + 19.62 * mass - kv / area;
        double four_kq = 4 * kv * p0 * between(290, 296, u[5][i]) / between(340, 360, u[6][i]);
        double w = sqrt(a * a + four_kq) - a;
        y[i] = 2 * M_PI * w * sqrt(mass / (k * (w * w + four_kq)));
    }
}

static void robot_arm(void) {
    _Alignas(64) Column angle = {0}, across = {0};
    for (int segment = 1; segment < 4; segment++) {
        /* Apart, since the compiler would join them into a call that has no vector form. */
        for (int i = 0; i < ROWS; i++) across[i] += u[4 + segment][i] * sin(angle[i] += 2 * M_PI * u[segment][i]);
        for (int i = 0; i < ROWS; i++) u[4][i] += u[4 + segment][i] * cos(angle[i]);
    }
    for (int i = 0; i < ROWS; i++) y[i] = sqrt(u[4][i] * u[4][i] + across[i] * across[i]);
}

static void wing_weight(void) {
    for (int i = 0; i < ROWS; i++) {
        double area = between(150, 200, u[0][i]), aspect = between(6, 10, u[2][i]);
        double sweep = cos(between(-M_PI / 18, M_PI / 18, u[3][i]));
        double logs = 0.758 * log(area) + 0.0035 * log(between(220, 300, u[1][i]));
        logs += 0.3 * log(aspect * aspect / (sweep * sweep * sweep * between(8, 18, u[6][i])));
        logs += 0.006 * log(between(16, 45, u[4][i])) + 0.04 * log(between(0.5, 1, u[5][i]));
        logs += 0.49 * log(between(2.5, 6, u[7][i]) * between(1700, 2500, u[8][i]));
        y[i] = 0.036 * exp(logs) + area * between(0.025, 0.08, u[9][i]);
    }
}

typedef struct { void (*evaluate)(void); int dim; double mean; } Function;

/* A digital shift costs what a linear scramble does, once the matrices are made. */
static void estimate(Function function, int n, int is_quasi) {
    double sum = 0, squares = 0;
    for (int replicate = 0; replicate < REPLICATES; replicate++) {
        uint64_t shift[MOST_DIM];
        for (int j = 0; j < function.dim; j++) shift[j] = random_word();
        for (int first = 0; first < n; first += ROWS) {
            for (int j = 0; is_quasi && j < function.dim; j++) {
                uint64_t word = shift[j] ^= first ? direction[j][__builtin_ctz(first)] : 0;
                for (int i = 0; i < ROWS; i++) u[j][i] = fraction(block[j][i] ^ word);
            }
            if (!is_quasi) uniforms((double *)u, function.dim * ROWS);
            function.evaluate();
            for (int i = 0; i < ROWS; i++) sum += y[i], squares += y[i] * y[i];
        }
    }
    double count = (double)REPLICATES * n, error = sum / count - function.mean;
    if (error * error > 36 * (squares / count - sum * sum / count / count) / count) exit(3);
}

static void table(void) {
    const Function functions[] = {{borehole, 8, 73.738936}, {otl_circuit, 6, 5.434054}, {piston, 7, 0.462496},
                                  {robot_arm, 8, 1.02608},  {wing_weight, 10, 268.075237}};
    for (int n = 1 << 10; n <= 1 << 19; n *= 8) {
        for (int k = 0; k < 10; k++) estimate(functions[k / 2], n, k % 2);
    }
}

/* ---- Points and kernels ---- */

/* MKL's unscrambled Sobol' points in 16 dimensions, so many values at a time. */
static void mkl_sobol(double *out, int count, int are_normal) {
    VSLStreamStatePtr stream;
    int status = vslNewStream(&stream, VSL_BRNG_SOBOL, 16);
    for (int left = VALUES; left > 0 && status == VSL_STATUS_OK; left -= count) {
        status = are_normal ? vdRngGaussian(VSL_RNG_METHOD_GAUSSIAN_ICDF, stream, count, out, 0, 1)
                            : vdRngUniform(VSL_RNG_METHOD_UNIFORM_STD, stream, count, out, 0, 1);
    }
    if (status != VSL_STATUS_OK || vslDeleteStream(&stream) != VSL_STATUS_OK) exit(4);
}

static void sobol_block(void) { mkl_sobol(cached, 2 * CACHED, 0); }
static void sobol_array(void) { mkl_sobol(large, VALUES, 0); }
static void sobol_normals(void) { mkl_sobol(cached, 2 * CACHED, 1); }

/* Defines a pass in which `kernel` works on the cached values, which are copied afresh each time. */
#define PASS(name, kernel)                                       \
    static void name(void) {                                     \
        for (int turn = 0; turn < VALUES / CACHED; turn++) {     \
            memcpy(cached, source[turn % 16], sizeof source[0]); \
            kernel;                                              \
            __asm__ volatile("" : : "r"(cached) : "memory");     \
        }                                                        \
    }
/* MKL's mode of low accuracy has errors of up to 4 units in the last place, as glibc's vectors do. */
#define PASSES(name, mkl, formula)                               \
    PASS(name##_by_mkl, mkl(CACHED, cached, cached, VML_LA))     \
    PASS(name##_by_glibc, for (int i = 0; i < CACHED; i++) { double x = cached[i]; cached[i] = formula; })

PASSES(ln, vmdLn, log(x))
PASSES(exp, vmdExp, exp(x))
PASSES(sin, vmdSin, sin(x))
PASSES(cos, vmdCos, cos(x))
PASSES(cdf, vmdCdfNorm, erfc(x * -M_SQRT1_2) / 2)
PASS(quantile_by_mkl, vmdCdfNormInv(CACHED, cached, cached, VML_LA))
PASS(quantile_by_c, for (int i = 0; i < CACHED; i += 2 * ROWS) quantiles(cached + i))

static const struct { const char *name; void (*pass)(void); } WORK[] = {
    {"table1", table}, {"block", sobol_block}, {"array", sobol_array}, {"normals", sobol_normals},
    {"ln", ln_by_mkl}, {"ln", ln_by_glibc}, {"exp", exp_by_mkl}, {"exp", exp_by_glibc},
    {"sin", sin_by_mkl}, {"sin", sin_by_glibc}, {"cos", cos_by_mkl}, {"cos", cos_by_glibc},
    {"cdf", cdf_by_mkl}, {"cdf", cdf_by_glibc}, {"quantile", quantile_by_mkl}, {"quantile", quantile_by_c},
};

static double seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

int main(int count, char **arguments) {
    if (count != 2 || !(large = aligned_alloc(64, VALUES * sizeof *large))) return 2;
    prepare_sobol();
    for (int k = 0; k < 2 * LANES; k++) {
        Generator *g = &generators[k / LANES];
        g->a[k % LANES] = random_word(), g->b[k % LANES] = random_word(), g->c[k % LANES] = random_word();
    }
    uniforms((double *)source, 16 * CACHED);
    double best = 1e9;
    for (size_t k = 0; k < sizeof WORK / sizeof *WORK; k++) {
        if (strcmp(WORK[k].name, arguments[1]) != 0) continue;
        for (double end = seconds() + 1, start; (start = seconds()) < end;) {
            WORK[k].pass();
            best = fmin(best, seconds() - start);
        }
    }
    printf("%.9g\n", best);
    return best < 1e9 ? 0 : 2;
}
