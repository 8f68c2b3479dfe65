"""These numba pipelines leave out work that a kernel does not need, which shortens the wait for a first run.

Numba optimises every function and makes machine code of it, and does both again in each of its callers. A function
that only kernels call needs neither. Numba has no public way to ask for that, so the pipelines are used only with the
versions of numba that they are known to suit.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_NEWEST_SUITED_NUMBA = (0, 68)
_PYTHON_WRAPPER = "_ZN7cpython"  # So begins the name of the function that unpacks a kernel's arguments.
# These passes serve reference counts, array expressions and parts of Python that such functions do not use.
_NEEDLESS_PASSES = {
    "inline_closure_likes",
    "ir_legalization",
    "LiteralPropagation",
    "literal_unroll",
    "make_function_op_code_to_jit_function",
    "nopython_rewrites",
    "with_lifting",
}


class _NoMachineCode:
    """This stands in for numba's code generator, which would look for the function's machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing. Only code that handles Python objects reads its environment."""


def _pipeline_with(library_class: Any) -> Any:
    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any, **options: Any) -> None:
            library = library_class(target.codegen(), "lagopus")
            library.enable_object_caching()
            super().__init__(typing, target, library, *arguments, **options)

        def define_pipelines(self) -> Any:
            (manager,) = super().define_pipelines()
            manager.passes = [step for step in manager.passes if step[0].name() not in _NEEDLESS_PASSES]
            manager.finalize()
            return [manager]

    return Pipeline


def _shorter_pipelines() -> tuple[Any, Any, Any]:
    class LinkOnly(codegen.JITCodeLibrary):
        codegen = _NoMachineCode()

        def _optimize_functions(self, module: Any) -> None:
            """Only shorten each function, so that it is quick to link."""
            module.data_layout = self._codegen._data_layout
            for function in (function for function in module.functions if not function.is_declaration):
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._codegen._pass_builder())

        def _optimize_final_module(self) -> None:
            """Leave the optimising to the kernel."""

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Unrolled(LinkOnly):
        def _optimize_functions(self, module: Any) -> None:
            """Run numba's usual passes on each function. They write out any short loop whose length is a constant."""
            codegen.JITCodeLibrary._optimize_functions(self, module)

    class OptimisedOnce(codegen.JITCodeLibrary):
        def add_ir_module(self, module: Any) -> None:
            for wrapper in (function for function in module.functions if function.name.startswith(_PYTHON_WRAPPER)):
                wrapper.attributes.add("noinline")
                wrapper.attributes.add("optnone")
            super().add_ir_module(module)

        def _optimize_functions(self, module: Any) -> None:
            """Leave the optimising until the whole kernel is linked."""
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            """Skip numba's first round, which serves to prune reference counts. Most loops are too short to unroll."""
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_vectorization, options.slp_vectorization = True, False
            options.loop_unrolling = options.loop_interleaving = False
            builder = llvm.create_pass_builder(self._codegen._tm, options)
            builder.getModulePassManager().run(self._final_module, builder)

    return _pipeline_with(LinkOnly), _pipeline_with(Unrolled), _pipeline_with(OptimisedOnce)


# The first two are for functions that only kernels call, and the third for kernels that count no references.
_IS_SUITED = numba.version_info.short <= _NEWEST_SUITED_NUMBA and hasattr(codegen.CPUCodegen, "_pass_builder")
PIPELINE, UNROLLING_PIPELINE, KERNEL_PIPELINE = _shorter_pipelines() if _IS_SUITED else (compiler.Compiler,) * 3
