"""Copies of users' functions that later changes of their outer variables leave alone.

This is for the functions that cannot be traced: those that branch, and those written in UFL.
A copy has no name in any module, so it is pickled with its code, as `Portable` does it.
"""

import copy
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np


def snapshot(value: Any, copies: dict[int, Any] | None = None) -> Any:
    """A function with copies of the variables that it reads; or a copy of such a variable.

    Arrays, containers, functions and plain records are copied. Other objects are shared, such as
    modules and DOLFIN's functions. `copies` holds what has been copied so far, by identity.
    """
    copies = {} if copies is None else copies
    if id(value) in copies:
        return copies[id(value)]
    copies[id(value)] = value  # so that a container that holds itself ends the recursion
    copies[id(value)] = _copy(value, copies)
    return copies[id(value)]


def _copy(value: Any, copies: dict[int, Any]) -> Any:
    inner = partial(snapshot, copies=copies)
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) in (list, tuple, set):
        return type(value)(map(inner, value))
    if type(value) is dict:
        return {key: inner(item) for key, item in value.items()}
    if isinstance(value, partial):
        return partial(inner(value.func), *inner(value.args), **inner(value.keywords))
    if isinstance(value, MethodType):
        return MethodType(inner(value.__func__), inner(value.__self__))
    if isinstance(value, FunctionType) and not _is_installed(value.__code__):
        return _function(value, copies)
    if _is_record(value):
        record = copy.copy(value)
        vars(record).update({name: inner(item) for name, item in vars(value).items()})
        return record
    return value


def _is_installed(code: CodeType) -> bool:
    """Whether code belongs to a library, whose variables are not the user's to change."""
    return "-packages" in code.co_filename


def _is_record(value: Any) -> bool:
    """Whether an object is a namespace, or of a class that the user's script has defined."""
    if isinstance(value, type) or not hasattr(value, "__dict__"):
        return False
    bases = type(value).__mro__[:-1]
    is_users = all(c.__module__ == "__main__" or "<locals>" in c.__qualname__ for c in bases)
    return is_users or isinstance(value, SimpleNamespace)


def _function(function: FunctionType, copies: dict[int, Any]) -> FunctionType:
    names = _names(function.__code__)
    # A variable that is defined only later is looked up when the function runs.
    outer = _Outer(function.__globals__)
    cells = tuple(_cell(cell, copies) for cell in function.__closure__ or ())
    for name, value in dict(function.__globals__).items():
        if name in names:
            outer[name] = snapshot(value, copies)
    defaults = snapshot(function.__defaults__, copies)
    result = FunctionType(function.__code__, outer, function.__name__, defaults, cells)
    result.__kwdefaults__ = snapshot(function.__kwdefaults__, copies)
    vars(result).update(vars(function))
    return result


class _Outer(dict[str, Any]):
    """Global variables: the copied ones, and behind them the module's own."""

    def __init__(self, module: dict[str, Any]) -> None:
        super().__init__()
        self._module = module

    def __missing__(self, name: str) -> Any:
        return self._module[name]

    def __contains__(self, name: object) -> bool:
        # cloudpickle asks this before it stores a variable that the function reads.
        return super().__contains__(name) or name in self._module


def _cell(cell: CellType, copies: dict[int, Any]) -> CellType:
    try:
        contents = cell.cell_contents
    except ValueError:  # its variable is defined only later
        return cell
    return CellType(snapshot(contents, copies))


def _names(code: CodeType) -> set[str]:
    """The global names in some code, and in the functions that it defines."""
    nested = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)
