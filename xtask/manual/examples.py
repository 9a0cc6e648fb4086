"""Runs the commands and the Python examples of the manual, and compares what they print.

Each page runs from top to bottom, in a fresh copy of `docs/models`.

| Block | Is |
|---|---|
| `sh` | run, and must succeed; one that builds, installs or is for Slurm is left out |
| `console` | run, and must print what stands under each `$` line |
| `python` | run, and must print the `text` block that follows it |
| `toml` that begins `# NAME.toml` | must be that file of `docs/models` |

With `--write`, the pages get the present outputs, and `docs/figures` the plots that they show.
"""

import contextlib
import difflib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot

DOCS = Path(__file__).resolve().parents[2] / "docs"
BLOCK = re.compile(
    r"^```(?P<language>sh|console|python|toml)\n(?P<code>.*?)^```\n"
    r"(?P<output>\n```text\n.*?^```\n)?",
    re.DOTALL | re.MULTILINE,
)
NOT_RUN = re.compile(r"^(cargo |pip |#SBATCH)", re.MULTILINE)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)$", re.MULTILINE)
# The programs that some examples need. `.ci/run` installs them.
OPTIONAL = {"filter.toml": "ngspice", "parallel ": "parallel"}


def shell(script: str, *, must_succeed: bool) -> str:
    done = subprocess.run(
        ["sh", "-ec", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if must_succeed and done.returncode != 0:
        raise RuntimeError(f"this failed:\n{script}\n{done.stdout}")
    return done.stdout


def python(code: str, names: dict[str, Any]) -> str:
    """What the code prints, with its warnings."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.simplefilter("default")
        warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        exec(code, names)
    pyplot.close("all")
    return printed.getvalue()


def fence(language: str, text: str) -> str:
    return f"```{language}\n{text}```\n"


def run_block(block: re.Match[str], names: dict[str, Any]) -> str:
    """The text that should stand in the place of this block."""
    language, code = block["language"], block["code"]
    if language == "toml":
        named = re.match(r"# (\S+\.toml)\n", code)
        return fence("toml", named[0] + Path(named[1]).read_text("utf-8")) if named else block[0]
    if language == "python":
        printed = python(code, names)
        return fence("python", code) + ("\n" + fence("text", printed) if printed else "")
    missing = [tool for word, tool in OPTIONAL.items() if word in code and not shutil.which(tool)]
    if missing:
        print(f"skipped an example, since {missing[0]} is not installed", file=sys.stderr)
    elif language == "console":
        commands = COMMAND.findall(code)
        shown = (f"$ {each}\n{shell(each, must_succeed=False)}" for each in commands)
        return fence("console", "".join(shown))
    elif not NOT_RUN.search(code):
        shell(code, must_succeed=True)
    return block[0]


@contextlib.contextmanager
def among_the_models() -> Iterator[None]:
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DOCS / "models", folder, dirs_exist_ok=True)
        os.chdir(folder)
        os.environ["TMPDIR"] = folder
        try:
            yield
        finally:
            os.chdir(before)


def run_page(page: Path, writes: bool) -> str:
    """The difference between the page and what it should be."""
    old, names = page.read_text("utf-8"), dict[str, Any]()
    with among_the_models():
        new = BLOCK.sub(lambda block: run_block(block, names), old)
        for figure in re.findall(r"figures/([\w-]+\.\w+)\)", old):
            if writes and Path(figure).exists():
                shutil.copy(figure, DOCS / "figures")
    if writes:
        page.write_text(new, "utf-8")
        return ""
    return "".join(difflib.unified_diff(old.splitlines(True), new.splitlines(True), page.name))


def main() -> None:
    # With these settings a plot's file changes only when the plot does.
    os.environ["SOURCE_DATE_EPOCH"] = "0"
    matplotlib.use("agg")
    matplotlib.rcParams.update({"svg.hashsalt": "rqmc", "svg.fonttype": "none"})
    matplotlib.rcParams.update({"figure.figsize": (7, 3.6), "figure.constrained_layout.use": True})
    # The examples in the reference are docstrings, which the package's tests run.
    pages = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
    pages.remove(DOCS / "python-reference.md")
    named = [Path(each).resolve() for each in sys.argv[1:] if each != "--write"]
    differences = [run_page(page, "--write" in sys.argv) for page in named or pages]
    if any(differences):
        sys.exit("".join(differences) + "if this is right, run `cargo xtask check-manual --write`")


if __name__ == "__main__":
    main()
