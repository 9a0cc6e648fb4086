"""Checks that `docs/python-reference.md` matches the docstrings, or with `--write` rewrites it.

Every public name must have an example, and a description of each argument: its own, or that of the
function which its docstring points to.
"""

import functools
import inspect
import operator
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rqmc
import rqmc.scipy

PAGE = Path(__file__).resolve().parents[2] / "docs/python-reference.md"
HEAD = """\
# Python reference

<!-- Made from the docstrings by `cargo xtask check-manual --write`. -->

[Python](python.md) introduces the package. The examples here assume `import numpy as np` and
`import rqmc`.
"""
NAMES = sorted(rqmc.__all__, key=str.lower) + [f"scipy.{name}" for name in rqmc.scipy.__all__]
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n((?: .*\n|\n(?= ))+)", re.M)
POINTER = re.compile(r"The (?:other )?arguments are those of `([\w.]+)`\.")
COLUMNS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}


def find(name: str) -> Any:  # noqa: ANN401
    return operator.attrgetter(name)(rqmc)


def docstring(item: object) -> str:
    return (inspect.getdoc(item) or "") + "\n"


def entries(section: str) -> dict[str, str]:
    """The description of each name in a section."""
    lines = re.sub(r"\n +", " ", textwrap.dedent(section)).splitlines()
    return dict(line.split(": ", 1) for line in lines)


def described(name: str) -> set[str]:
    """The arguments that a docstring describes, itself or through those that it points to."""
    text = docstring(find(name))
    own = {key for title, body in SECTION.findall(text) if title == "Args" for key in entries(body)}
    if own >= rqmc._options.Options.__annotations__.keys():
        own.add("options")
    pointer = POINTER.search(text)
    return own | described(pointer[1]) if pointer else own


def is_made_by_users(item: object) -> bool:
    """False for the classes of results, which have no arguments to describe."""
    text = docstring(item)
    return inspect.isfunction(item) or "Args:" in text or POINTER.search(text) is not None


def parameters(item: Callable[..., object]) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(item).parameters.values() if each.name != "self"]


def signature(name: str, item: Callable[..., object]) -> str:
    bare = [each.replace(annotation=each.empty) for each in parameters(item)]
    return name + str(inspect.Signature(bare)).replace("<class 'numpy.float64'>", "np.float64")


def link(text: str) -> str:
    def linked(word: re.Match[str]) -> str:
        anchor = word[1].lower().replace(".", "")
        return f"[{word[0]}](#{anchor})" if word[1] in NAMES else word[0]

    # A power such as 2**16 is not bold text.
    return re.sub(r"`([\w.]+)`", linked, text).replace("**", r"\*\*")


def table(columns: tuple[str, str], rows: dict[str, str]) -> str:
    lines = [f"| `{key}` | {link(text)} |\n" for key, text in rows.items()]
    return f"| {columns[0]} | {columns[1]} |\n|---|---|\n" + "".join(lines)


def methods(kind: type) -> dict[str, str]:
    found = {}
    for name, member in vars(kind).items():
        item = getattr(kind, name)
        if (name == "__call__" or name[0] != "_") and callable(item):
            title = signature("self" if name == "__call__" else name, item)
            found[title] = " ".join(docstring(item).replace("Args:", "").split())
        elif name[0] != "_" and isinstance(member, property | functools.cached_property):
            found[name] = " ".join(docstring(member).split())
    return found


def describe(name: str) -> str:
    item, text = find(name), docstring(find(name))
    if "Example:" not in text:
        sys.exit(f"the docstring of {name} has no example")
    parts = [f"## `{name}`\n"]
    if is_made_by_users(item):
        if missing := {each.name for each in parameters(item)} - described(name):
            sys.exit(f"the docstring of {name} does not describe {sorted(missing)}")
        call = textwrap.fill(signature(f"rqmc.{name}", item), 88, subsequent_indent="    ")
        parts.append(f"```text\n{call}\n```\n")
    # Splitting leaves prose, and then a title, a body and more prose for each section.
    pieces = SECTION.split(text)
    parts.append(link(pieces[0].strip()) + "\n")
    for title, body, prose in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if title == "Example":
            if inspect.isclass(item) and methods(item):
                parts.append(table(("Method", "Gives"), methods(item)))
            parts.append(f"```pycon\n{textwrap.dedent(body)}```\n")
        elif title == "Returns":
            parts.append(f"Returns: {link(' '.join(body.split()))}\n")
        else:
            parts.append(table((COLUMNS[title], "Meaning"), entries(body)))
        if prose.strip():
            parts.append(link(prose.strip()) + "\n")
    return "\n".join(parts)


def main() -> None:
    page = "\n".join([HEAD, *map(describe, NAMES)])
    if "--write" in sys.argv:
        PAGE.write_text(page, "utf-8")
    elif PAGE.read_text("utf-8") != page:
        sys.exit(f"{PAGE.name} is stale; run `cargo xtask check-manual --write`")


if __name__ == "__main__":
    main()
