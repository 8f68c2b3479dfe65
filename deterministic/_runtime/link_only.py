"""This numba pipeline compiles a function only far enough to be linked into a kernel.

Numba optimises every function and makes machine code of it, and does both again in each of its callers. A function
that only kernels call needs neither, and skipping them saves over a quarter of the wait for a first run. Numba has no
public way to ask for that, so the pipeline is used only with the versions of numba that it is known to suit.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

_NEWEST_SUITED_NUMBA = (0, 68)


class _NoMachineCode:
    """This stands in for numba's code generator, which would look for the function's machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing. Only code that handles Python objects reads its environment."""


def _link_only_pipeline() -> Any:
    class Library(codegen.JITCodeLibrary):
        codegen = _NoMachineCode()

        def _optimize_final_module(self) -> None:
            """Leave the optimising to the kernel."""

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any, **options: Any) -> None:
            super().__init__(typing, target, Library(target.codegen(), "link only"), *arguments, **options)

    return Pipeline


PIPELINE = _link_only_pipeline() if numba.version_info.short <= _NEWEST_SUITED_NUMBA else compiler.Compiler
