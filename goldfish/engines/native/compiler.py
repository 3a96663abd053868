"""Compiles CasADi functions to machine code."""

import ctypes
from collections.abc import Callable
from pathlib import Path

import casadi as ca
import llvmlite.binding as llvm

from goldfish.engines.native import codegen
from goldfish.runtime import cache

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 3)
"""That of the routine in `codegen.llvm_source`: two pointers and three integers."""
_GENERATOR = Path(codegen.__file__).read_bytes()
"""Part of each key, so that a changed generator never finds old code."""
_loaded: dict[str, tuple[Callable[..., None], llvm.ExecutionEngine]] = {}
"""Each routine, with the LLVM engine that owns its memory."""


def _machine() -> llvm.TargetMachine:
    cpu, features = cache.processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)


def compiled(function: ca.Function) -> Callable[..., None]:
    """The function as a C routine; `codegen.llvm_source` gives its arguments.

    The key of the cache is the function itself, so a changed formula never finds old code.
    """
    key = cache.key_of(ca.__version__, _GENERATOR, codegen.LANES, function.serialize())
    if key not in _loaded:
        code = cache.read(key)
        if code is None:
            module = llvm.parse_assembly(codegen.llvm_source(function))
            code = _machine().emit_object(module)
            cache.write(key, code)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        routine = _SIGNATURE(engine.get_function_address("kernel"))
        _loaded[key] = (routine, engine)
    return _loaded[key][0]
