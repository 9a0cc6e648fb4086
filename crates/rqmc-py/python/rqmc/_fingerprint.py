"""A digest of a Python function, by which a checkpoint knows that the function has not changed.

It covers the user's own code, and the values that the code refers to. Installed libraries count by
their names alone. A digest that differs proves nothing, since only a counter may have changed.
"""

from __future__ import annotations

import functools
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterable
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# A function that reaches more objects than this, or by a longer path, has no digest. That keeps the
# time to a fraction of a second, and the recursion within Python's limit.
MOST_OBJECTS = 100_000
MOST_DEPTH = 100

LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


class _TooLargeError(Exception):
    pass


def _is_users(module_name: str | None) -> bool:
    if module_name is None or module_name not in sys.modules or module_name == "__main__":
        return True
    path = getattr(sys.modules[module_name], "__file__", None)
    is_ours = module_name.partition(".")[0] == "rqmc"
    return isinstance(path, str) and not path.startswith(LIBRARY_FOLDERS) and not is_ours


def _names(code: CodeType) -> list[str]:
    """The globals and the attributes that some code names, with the functions inside it."""
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return sorted({*code.co_names, *(name for names in inner for name in names)})


def _referred_to(function: FunctionType) -> list[object]:
    names = _names(function.__code__)
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:
            # The variable has no value yet.
            found.append(None)
    # In `settings.strike`, the value is an attribute of a module.
    modules = [each for each in found if isinstance(each, ModuleType) and _is_users(each.__name__)]
    return found + [vars(each)[name] for each in modules for name in names if name in vars(each)]


def _parts(item: Any) -> Iterable[object]:  # noqa: ANN401
    """The objects that decide what `item` does."""
    if isinstance(item, list | tuple):
        return item
    if isinstance(item, dict):
        return [*item.keys(), *item.values()]
    if isinstance(item, set | frozenset):
        return sorted(map(repr, item))
    if isinstance(item, np.ndarray):
        data = item.tolist() if item.dtype.hasobject else item.tobytes()
        return [item.dtype.str, item.shape, data]
    if isinstance(item, CodeType):
        return [item.co_code, item.co_consts, item.co_names]
    if isinstance(item, ModuleType):
        return [item.__name__]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, FunctionType) and _is_users(item.__module__):
        return [item.__code__, item.__defaults__, item.__kwdefaults__, *_referred_to(item)]
    if isinstance(item, FunctionType):
        # A library's decorator or factory may hold the user's function.
        return [item.__qualname__, *(cell.cell_contents for cell in item.__closure__ or ())]
    if isinstance(item, type):
        own = vars(item).items() if _is_users(item.__module__) else ()
        members = [value for name, value in own if name == "__call__" or not name.startswith("__")]
        return [item.__qualname__, *members, *item.__bases__]
    if type(item).__module__.startswith("scipy.stats") and hasattr(item, "kwds"):
        # A frozen distribution also holds NumPy's global generator, which it never uses here.
        return [item.dist.name, item.args, item.kwds]
    if _is_users(type(item).__module__) and hasattr(item, "__dict__"):
        return [type(item), vars(item)]
    try:
        return [pickle.dumps(item, protocol=4)]
    except Exception:
        # An open file or a lock says nothing of the values.
        return [getattr(item, "__dict__", None)]


def fingerprint(*items: object) -> str | None:
    digest = hashlib.sha256()
    # The objects are held, so that no other can take one's `id`.
    seen: dict[int, object] = {}

    def add(item: object, depth: int) -> None:
        digest.update(type(item).__name__.encode())
        if isinstance(item, bytes):
            digest.update(item)
        elif item is None or isinstance(item, str | int | float | complex):
            digest.update(ascii(item).encode())
        elif id(item) not in seen:
            seen[id(item)] = item
            if len(seen) > MOST_OBJECTS or depth > MOST_DEPTH:
                raise _TooLargeError
            for part in _parts(item):
                add(part, depth + 1)
        digest.update(b";")

    try:
        add(items, 0)
    except (_TooLargeError, ValueError):
        return None
    return digest.hexdigest()
