"""Numba's compiler, less the work on machine code that is never run.

Numba optimizes each function that a loop calls and makes machine code of it. It then links the
function's LLVM code into the loop, and does both again. Here they are done once, for the loop.

All of this rests on private parts of Numba; `goldfish.runtime.jit` does without it where it must.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from goldfish.runtime.collector import collector_paused

_WRAPPERS = ("_ZN7cpython", "cfunc.")
"""How the names start of the functions through which Python and C enter compiled code."""


class LeanCompiler(Compiler):
    """Compiles a function, and all that it calls, into the libraries below."""

    def compile_extra(self, function: Any) -> Any:
        # Numba compiles under a global lock, so no other thread sees the change.
        codegen = self.state.targetctx.codegen()
        usual = codegen._library_class
        codegen._library_class = _Library
        try:
            with collector_paused():
                return super().compile_extra(function)
        finally:
            codegen._library_class = usual


class _Library(JITCodeLibrary):
    """The code of one function. Without a wrapper, it can only be linked into other code."""

    _has_wrapper = False

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPERS) and not function.is_declaration:
                self._has_wrapper = True
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        if self._has_wrapper:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._has_wrapper:
            super()._finalize_final_module()
            return
        self._finalize_dynamic_globals()
        self._define_environments()
        self._finalized = True

    def _define_environments(self) -> None:
        """Each function has a global pointer to its environment, which Numba sets at once."""
        variables = self._final_module.global_variables
        names = [each.name for each in variables if each.linkage == llvm.Linkage.common]
        source = "\n".join(f'@"{name}" = common global ptr null' for name in names)
        self._codegen._add_module(llvm.parse_assembly(source))
        self._codegen._engine.finalize_object()
