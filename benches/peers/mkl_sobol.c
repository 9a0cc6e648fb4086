/* Times MKL's unscrambled Sobol' generator: 2^20 points in 16 dimensions, by rows.
 *
 * Usage: mkl_sobol POINTS_PER_CALL. Prints the seconds of the fastest pass.
 * It is in C so that no interpreter's overhead is charged to MKL's short calls. */
#include <mkl_vsl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DIM = 16, POINTS = 1 << 20, PASSES = 40 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv) {
    int per_call = argc == 2 ? atoi(argv[1]) : 0;
    if (per_call <= 0 || POINTS % per_call != 0) return 2;
    double *out = aligned_alloc(64, sizeof(double) * DIM * (size_t)per_call);
    if (out == NULL) return 1;
    double best = 1e30;
    for (int pass = 0; pass < PASSES; pass++) {
        VSLStreamStatePtr stream;
        if (vslNewStream(&stream, VSL_BRNG_SOBOL, DIM) != VSL_STATUS_OK) return 1;
        double start = now();
        for (int done = 0; done < POINTS; done += per_call) {
            if (vdRngUniform(VSL_RNG_METHOD_UNIFORM_STD, stream, DIM * per_call, out, 0.0, 1.0) != VSL_STATUS_OK) return 1;
        }
        double seconds = now() - start;
        if (seconds < best) best = seconds;
        vslDeleteStream(&stream);
    }
    printf("%.9g\n", best);
    free(out);
    return 0;
}
