"""What later releases must keep. Never edit a file in data/, but to add lines to a list."""

import dataclasses
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
import rqmc
import rqmc.scipy

DATA = Path(__file__).parent / "data"
needs_numpy_2 = pytest.mark.skipif(
    np.__version__.startswith("1."), reason="the stored arrays were pickled by NumPy 2"
)
GENERATOR_CALLS = {
    "random": (),
    "normal": (1, 2),
    "integers": (3, 9),
    "choice": (5,),
    "poisson": (4,),
    "beta": (2, 5),
    "noncentral_chisquare": (3, 2),
    "dirichlet": ([1, 2, 3],),
    "multinomial": (90, [0.2, 0.3, 0.5]),
    "multivariate_normal": ([0, 1], [[2, 1], [1, 3]]),
}


def f(x):
    return x[:, 0] * np.exp(x[:, 1])


def results():
    return [
        rqmc.integrate(f, 2, 64, seed=7),
        rqmc.sensitivity(f, 2, 64, seed=7),
        rqmc.compare(f, 2, max_n=16, seed=7),
        rqmc.search_lattice(3, 64),
        rqmc.Distribution("gamma", 2.5, 4),
        rqmc.scipy.Sobol(2, rng=7).fast_forward(4),
    ]


def additions():
    """What release 0.2 first pickled."""
    normal = rqmc.Distribution("normal", mean=1, sd=2)
    generator = rqmc.default_rng(7, runs=4)
    generator.normal(size=4)
    return [
        rqmc.integrate(f, 2, 64, seed=7, keep=True),
        rqmc.multilevel(lambda level, x: x[:, 0] / 2**level, lambda level: 1, 0.01, seed=7),
        rqmc.sensitivity_design(2, 64, 3, seed=7, second_order=True),
        rqmc.Model.from_formula("x1 * exp(x2)"),
        rqmc.Correlated([normal, normal], [[1, 0.5], [0.5, 1]], ranks=True),
        rqmc.GaussianField(grid=[5], dim=2),
        generator,
    ]


def uses(estimate, levels, design, model, inputs, field, generator):
    x = np.array([[0.3, 0.6]])
    return [
        estimate.outcomes.quantile(0.5).interval,
        estimate.evaluations,
        [level.mean for level in levels.levels],
        design.analyze(f(design.x)).total,
        model(x),
        inputs.to_inputs(x),
        field(x),
        generator.normal(size=4),
    ]


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_positional = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name} {parameter.name}{default}" + (f" at {place}" if is_positional else "")


def interface():
    for name in rqmc.__all__:
        item = getattr(rqmc, name)
        if inspect.isfunction(item):
            yield from arguments(name, item)
        else:
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else []
            inherited = (vars(base) for base in item.__mro__ if base.__module__.startswith("rqmc"))
            members = {
                *(member for own in inherited for member in own),
                *(field.name for field in fields),
                *inspect.get_annotations(item),
            }
            yield name
            yield from (f"{name}.{member}" for member in sorted(members) if member[0] != "_")
            if "Args:" in item.__doc__:
                yield from arguments(name, item)
            for member in sorted(members):
                if member[0] != "_" and callable(getattr(item, member, None)):
                    yield from arguments(f"{name}.{member}", getattr(item, member))
    yield from (f"options {key}" for key in rqmc._options.Options.__annotations__)
    yield from (f"scipy.{name}" for name in rqmc.scipy.__all__)


def values():
    def model(rng):
        draws = [rng.normal(), rng.gamma(2.5), rng.poisson(4), rng.integers(7), rng.choice(5)]
        return sum(draws) * rng.multivariate_normal([0, 1], [[2, 1], [1, 3]])[:, 1]

    def step(time, x, rng):
        return x + rng.normal(), x * x, time == 3

    def update(z, rng):
        return 0.6 * z + 0.8 * rng.normal()

    found = {
        "points": rqmc.points(3, 64, 7)[-1, -1],
        "engine": rqmc.scipy.Sobol(3, rng=np.random.default_rng(7)).random(64)[-1, -1],
        "simulate": rqmc.simulate(model, 256, seed=7).mean,
        "chain": rqmc.chain(update, 0.0, np.square, 1024, 2, 7, burn_in=3).mean,
        "chain mc": rqmc.chain(update, 0.0, np.square, 64, 2, 7, method="mc").mean,
        "array": rqmc.array(step, 0.0, 64, seed=7).mean,
    }
    rng = rqmc.default_rng(7, runs=64)
    for name, parameters in GENERATOR_CALLS.items():
        found[f"default_rng {name}"] = np.ravel(getattr(rng, name)(*parameters, size=(64, 2)))[-1]
    with pytest.warns(rqmc.RQMCWarning, match="no mean"):
        found["repeat"] = rqmc.repeat(lambda rng: rng.gamma(2.5, size=64).max(), 64, seed=7).mean
    found["one run"] = rqmc.simulate(lambda rng: rng.gamma(2.5), 64, seed=7, vectorized=False).mean
    return [f"{name}: {value:.10e}" for name, value in found.items()]


@needs_numpy_2
def test_a_surrogate_and_named_outputs_come_back_from_their_pickles():
    def named(x):
        return {"f": f(x), "x": x}

    fresh = [rqmc.Surrogate(f, 2, 64, seed=7), rqmc.Surrogate(f, 2, 64, seed=7, method="sobol")]
    fresh.append(rqmc.integrate(named, 2, 16, 2, seed=7, keep=True))
    x = rqmc.points(2, 8, seed=1)
    again = pickle.loads(pickle.dumps(fresh))
    for own, copy in zip(fresh[:2], again, strict=False):
        assert np.array_equal([own(x), own.variance(x)], [copy(x), copy.variance(x)])
        assert repr(own) == repr(copy)
    lattice, net, estimate = pickle.loads((DATA / "results-0.3.pickle").read_bytes())
    assert np.allclose(lattice(x), f(x), atol=0.05) and np.allclose(net(x), f(x), atol=0.3)
    assert np.array_equal(estimate["x"].outcomes.values, rqmc.points(2, 16, 7, replicates=2))


def test_a_stored_checkpoint_resumes(tmp_path):
    def only_new_points(x):
        assert len(x) == 5 or not np.isin(x, rqmc.points(2, 8, 7, replicates=2)).any()
        return f(x)

    path = tmp_path / "c"
    path.write_bytes((DATA / "function-2.ckpt").read_bytes())
    resumed = rqmc.integrate(only_new_points, 2, 16, 2, checkpoint=path)
    assert resumed.interval == pytest.approx(rqmc.integrate(f, 2, 16, 2, seed=7).interval, 1e-12)


def test_names_and_arguments_stay():
    assert set(interface()) == set((DATA / "interface.txt").read_text().splitlines())


def test_a_seed_gives_the_same_draws():
    assert values() == (DATA / "values.txt").read_text().splitlines()


@needs_numpy_2
def test_pickles_of_the_first_release_open():
    stored, fresh = pickle.loads((DATA / "results-1.pickle").read_bytes()), results()
    assert list(map(repr, stored)) == list(map(repr, fresh))
    assert np.array_equal(stored[-1].random(4), fresh[-1].random(4))


@needs_numpy_2
def test_pickles_of_release_0_2_open():
    stored = pickle.loads((DATA / "results-0.2.pickle").read_bytes())
    for old, new in zip(uses(*stored), uses(*additions()), strict=True):
        assert np.allclose(old, new, rtol=1e-9, atol=0)


def test_fixed_permutations():
    given = rqmc.points(2, 3, method="halton", randomize="none", permutations=[[0, 1], [0, 2, 1]])
    assert np.allclose(given[:, 1], [0, 2 / 3, 1 / 3])
    faure = rqmc.points(3, 5, method="halton", randomize="none", permutations="faure")
    assert np.allclose(faure[:, 2], np.array([0, 3, 2, 1, 4]) / 5)
