"""Every estimator with every option, in Rust, the program and Python.

Each gives the same bits and the same codes of warnings, or the same code of a refusal. Rust is
driven by ask and tell. Python takes the model itself, or a function: alone, on an executor, and
with a checkpoint. The program has no Bayesian cubature or surrogate, and gives densities and far
tails only in a summary. `test_tails.py` compares its tails.
"""

import itertools
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rqmc
from programs import ASK_AND_TELL, PROGRAM, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")

PARAMS = ROOT / "crates/rqmc-cli/tests/data/dnet-0.2.txt"
# It rises in x3, is below 0 in a small corner, and has a peak for the pilots to find.
FORMULA = "x1 * x2 + 2 * x3 - 0.05 + 9 * exp(-60 * ((x1 - 0.6)^2 + (x2 - 0.7)^2))"

# For each option, the options of a case that uses it.
CASES = {
    "n": {"n": 100},
    "start": {"start": 256},
    "replicates": {"replicates": 1},
    "seed": {"seed": 2**63},
    "threads": {"threads": 1},
    "method": {"method": "lattice"},
    "params": {"params": PARAMS, "n": 16},
    "randomize": {"randomize": "none"},
    "order": {"order": "gray"},
    "base": {"method": "faure", "base": 8, "n": 64},
    "interlace": {"interlace": 2},
    "permutations": {"method": "halton", "permutations": "faure"},
    "multiplier": {"method": "korobov", "multiplier": 75},
    "pad-after": {"pad-after": 1},
    "baker": {"method": "lattice", "baker": True},
    "level": {"level": 0.8},
    "guards": {"guards": "off"},
    "interval": {"interval": "bootstrap-t"},
    "bounds": {"interval": "betting", "bounds": (-1e3, 1e3)},
    "median": {"median": True},
    "abs-tol": {"abs-tol": 1e-3, "max-n": 1024},
    "rel-tol": {"rel-tol": 0.01, "max-n": 1024},
    "max-n": {"max-n": 1024},
    "max-replicates": {"rel-tol": 0.008, "max-n": 1024, "max-replicates": 20},
    "wait-for-hits": {"rel-tol": 0.1, "wait-for-hits": True, "max-n": 1024},
    "keep": {"keep": True},
    "on-failure": {"on-failure": "skip"},
    "controls": {"controls": (0.25,)},
    "importance": {"importance": "self-normalized"},
    "antithetic": {"antithetic": True},
    "preintegrate": {"preintegrate": 1, "n": 4},
    "adapt": {"adapt": True},
    "over": {"over": ((0.1, 0.9), (0.25, 1.0), (0.75, 0.5))},
    "group": {"group": (1, 3)},
    "interactions": {"interactions": 2},
    "second-order": {"second-order": True},
    "density": {"density": (0.5, 1.5)},
    "rises-in": {"rises-in": 3},
    "output": {"output": 1},
    "quantiles": {"quantiles": (0.001, 0.99), "shortfall": (0.001, 0.99)},
    "shortfall": {"quantiles": (0.9,), "shortfall": (0.9,)},
    "smoothness": {"smoothness": 1},
    "periodization": {"periodization": "none"},
    "weight": {"weight": 0.5},
    "full-bayes": {"full-bayes": True},
}
# These change what is summed, so each is tried with each other one too.
STRUCTURAL = ["keep", "on-failure", "controls", "importance", "antithetic", "preintegrate"]
STRUCTURAL += ["adapt", "over", "interval", "abs-tol"]
USUAL = {
    "mean": {},
    "probability": {},
    "sensitivity": {"interactions": 0},
    "density": {"density": (1.0,), "rises-in": 3, "n": 16, "guards": "values"},
    "bayesian": {},
    "surrogate": {},
    "tail": {"quantiles": (0.001,), "shortfall": (0.001,)},
}
COMMANDS = {"mean": "integrate", "probability": "probability", "sensitivity": "sensitivity"}
# The options of the estimators that the program has no command for.
NO_FLAG = {"density", "rises-in", "output", "smoothness", "periodization", "weight", "full-bayes"}


def formulas(options):
    """The outputs that these options need."""
    first = FORMULA + (" + 0 * ln(0.99 - x2)" if "on-failure" in options else "")
    return [first, *["x1 * x2"] * ("controls" in options), *["x1"] * ("importance" in options)]


def text(value):
    if isinstance(value, tuple):
        return ",".join(f"{e[0]}..{e[1]}" if isinstance(e, tuple) else str(e) for e in value)
    return "true" if value is True else str(value)


def in_rust(estimator, options):
    words = [f"{k}={v.read_text() if k == 'params' else text(v)}" for k, v in options.items()]
    command = [ASK_AND_TELL, ";".join(formulas(options)), estimator, *words]
    lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    if lines[0][0] == "error":
        return lines[0][1]
    figures = [float(x) for kind, *rest in lines if kind == "figure" for x in rest]
    return figures, [rest[0] for kind, *rest in lines if kind == "warning"]


def model_text(options):
    inputs = "".join(f"x{j} = 'uniform(0, 1)'\n" for j in (1, 2, 3))
    outputs = "".join(f"y{k} = '{each}'\n" for k, each in enumerate(formulas(options)))
    return f"[inputs]\n{inputs}[outputs]\n{outputs}"


def in_the_program(estimator, options, folder):
    (folder / "m.toml").write_text(model_text(options))
    flags = {key: value for key, value in options.items() if key not in ("over", "keep")}
    words = ["m.toml"]
    if "over" in options:
        sides = ",".join(f"x{j}={a}..{b}" for j, (a, b) in enumerate(options["over"], 1))
        words = ["--expr", formulas(options)[0], "--over", sides]
    if "keep" in options:
        words += ["--keep"]
    if estimator == "probability":
        words += ["--event", "f < 0" if "over" in options else "y0 < 0"]
    for key, value in flags.items():
        flag = "-n" if key == "n" else f"--{key}"
        words += [flag] if value is True else [f"{flag}={text(value)}"]
    command = [PROGRAM, COMMANDS[estimator], *words, "--json"]
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True)
    if not done.stdout:
        return json.loads(done.stderr.splitlines()[-1])["error_code"]
    report = json.loads(done.stdout)
    figures = []
    for result in report["results"]:
        if estimator != "sensitivity":
            figures += [result["estimate"], *(result["interval"] or [])]
            continue
        for key in ("first_order", "total"):
            for value, ends in zip(result[key], result[f"{key}_interval"], strict=True):
                figures += [value, *(ends or [])]
    return figures, report["warning_codes"]


def keywords(options):
    found = {key.replace("-", "_"): value for key, value in options.items()}
    for key in found.keys() & {"preintegrate", "rises_in", "output"}:
        found[key] -= 1
    for ours, theirs in [("over", "domain"), ("density", "at")]:
        if ours in found:
            found[theirs] = found.pop(ours)
    if "group" in found:
        found["groups"] = [[j - 1 for j in found.pop("group")]]
    if found.pop("median", False):
        found["interval"] = "median"
    return found


def in_python(estimator, options, f, **more):
    call = {"mean": rqmc.integrate, "surrogate": rqmc.Surrogate}.get(estimator)
    if estimator == "tail":
        more["p"] = options["quantiles"]
        options = {k: value for k, value in options.items() if k not in USUAL["tail"]}
    try:
        found = (call or getattr(rqmc, estimator))(f, dim=3, **keywords(options), **more)
    except rqmc.RQMCError as error:
        return error.code
    if estimator == "surrogate":
        return [found.mean], []
    estimates = [found]
    if estimator == "sensitivity":
        estimates = [found.estimates["first_order"], found.estimates["total"]]
    if estimator == "tail":
        estimates = [found.quantile, found.shortfall]
    tables = [np.stack([each.value, *(each.interval or [])], axis=-1) for each in estimates]
    return np.ravel(tables).tolist(), list(found.warning_codes)


def test_the_cases_cover_every_estimator_and_option():
    lines = [
        line.split() for line in subprocess.check_output([ASK_AND_TELL], text=True).splitlines()
    ]
    assert [line[0] for line in lines] == list(USUAL)
    assert {option for line in lines for option in line[1:]} == set(CASES)


def cases():
    for estimator, name in itertools.product(USUAL, CASES):
        yield pytest.param(estimator, CASES[name], id=f"{estimator}-{name}")
    for first, second in itertools.combinations(STRUCTURAL, 2):
        yield pytest.param("mean", CASES[first] | CASES[second], id=f"mean-{first}-{second}")


@pytest.mark.parametrize(("estimator", "own"), list(cases()))
def test_all_front_ends_agree(estimator, own, tmp_path):
    options = {"n": 256, "seed": 7} | USUAL[estimator] | own
    expected = in_rust(estimator, options)
    model = rqmc.Model.from_toml(model_text(options))

    def function(x):
        return model(x)

    with ThreadPoolExecutor(2) as pool:
        found = {
            "function": in_python(estimator, options, function),
            "executor": in_python(estimator, options, function, executor=pool),
            "checkpoint": in_python(estimator, options, function, checkpoint=tmp_path / "c"),
            "resumed": in_python(estimator, options, function, checkpoint=tmp_path / "c"),
        }
        # A model has distributions, and so no domain.
        if "over" not in options:
            found["model"] = in_python(estimator, options, model)
            found["model on an executor"] = in_python(estimator, options, model, executor=pool)
    # A formula on the command line has one output.
    is_one_formula = "over" not in options or len(formulas(options)) == 1
    if estimator in COMMANDS and is_one_formula and not NO_FLAG & options.keys():
        found["program"] = in_the_program(estimator, options, tmp_path)
    assert found == dict.fromkeys(found, expected)
