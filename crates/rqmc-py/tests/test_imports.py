"""The modules of the package can be put in an order, in which each imports only earlier ones."""

import ast
import graphlib
from pathlib import Path

import rqmc


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield from [node.module] if node.module else (name.name for name in node.names)


def test_no_module_imports_itself_by_way_of_others():
    paths = [*Path(rqmc.__file__).parent.glob("*.py"), *Path(rqmc.__file__).parent.glob("*.pyi")]
    graph = {path.stem: set(imported(path)) for path in paths}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)
