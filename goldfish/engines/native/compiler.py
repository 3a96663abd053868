"""Compiles CasADi functions to machine code, and keeps that code on disk."""

import contextlib
import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import casadi as ca
import llvmlite
import llvmlite.binding as llvm
from platformdirs import user_cache_path

from goldfish.engines.native import codegen

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 3)
_DIGEST = hashlib.sha256().digest_size
_loaded: dict[str, tuple[Callable[..., None], llvm.ExecutionEngine]] = {}


def cache_directory() -> Path:
    """Where kernels are kept: ``GOLDFISH_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("GOLDFISH_CACHE") or user_cache_path("goldfish"))


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@cache
def _toolchain() -> bytes:
    """All that decides the machine code, apart from the function."""
    versions = (*_processor(), llvm.get_process_triple(), llvmlite.__version__, ca.__version__)
    return repr(versions).encode() + Path(codegen.__file__).read_bytes()


def _machine() -> llvm.TargetMachine:
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)


def compiled(function: ca.Function) -> Callable[..., None]:
    """The function as a C routine; `codegen.llvm_source` gives its arguments.

    The key of the cache is the function itself, so a changed formula never finds old code.
    """
    key = hashlib.sha256(_toolchain() + function.serialize().encode()).hexdigest()
    if key not in _loaded:
        path = cache_directory() / f"{key}.kernel"
        code = _read(path)
        if code is None:
            code = _machine().emit_object(llvm.parse_assembly(codegen.llvm_source(function)))
            _write(path, code)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _loaded[key] = _SIGNATURE(engine.get_function_address("kernel")), engine
    return _loaded[key][0]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    """The stored code, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[_DIGEST:] if stored[:_DIGEST] == _checksum(path, stored[_DIGEST:]) else None


def _write(path: Path, code: bytes) -> None:
    """Store the code atomically. Where that is not allowed, the next run compiles it again."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(_checksum(path, code) + code)
        os.replace(file.name, path)
