"""A function that only some scenarios need is compiled when a kernel first calls it, and not with that kernel.

The kernel keeps the function's address, which is empty at first. Only then does it take the GIL and ask Python, which
compiles the function or finds it in the cache. Kernels that pass the same types share one compiled function.
"""

import importlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, get_type_hints

from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from deterministic._runtime.jit import kernel
from ibm._kernels.random.streams import Stream

_F = TypeVar("_F", bound=Callable[..., Any])
_STREAM = types.UniTuple(types.uint64, 4)
# A caller must know the type of the result before the function is compiled, so that is read from its annotation.
_RESULTS = {
    type(None): types.none,
    int: types.int64,
    Stream: _STREAM,
    tuple[int, Stream]: types.Tuple([types.int64, _STREAM]),
}


@cache
def _dispatcher(module: str, name: str) -> Any:
    """Return the function's dispatcher. It is kept for good, and so is the machine code that it owns."""
    return kernel(getattr(importlib.import_module(module), name), allocates=False, for_python=False)


def _address(module: str, name: str, signature: Any) -> int:
    with global_compiler_lock:  # Otherwise two threads could each make a dispatcher, of which only one is kept.
        dispatcher = _dispatcher(module, name)
        dispatcher.compile(signature)
        result = dispatcher.overloads[signature.args]
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _ask_python(context: Any, builder: Any, question: Callable[[], int]) -> Any:
    """Write code that calls `question` and gives the address that it returns. Any exception ends the kernel."""
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    answer = python.call_function_objargs(python.unserialize(python.serialize_object(question)), [])
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
        python.gil_release(gil)
        context.call_conv.return_exc(builder)
    address = python.number_as_ssize_t(answer)
    python.decref(answer)
    python.gil_release(gil)
    return address


def on_demand(function: _F) -> _F:
    """Make a module's `function` callable from kernels, as `compiled` does, but compile it only once it is needed."""
    result = _RESULTS[get_type_hints(function)["return"]]

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return result(*map(types.unliteral, arguments))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kept = cgutils.add_global_variable(builder.module, cgutils.intp_t, f"address_of_{function.__name__}")
        kept.linkage, kept.initializer, width = "internal", cgutils.intp_t(0), cgutils.intp_t.width // 8
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load_atomic(kept, "acquire", width))):
            question = partial(_address, function.__module__, function.__name__, result(*signature.args))
            builder.store_atomic(_ask_python(context, builder, question), kept, "release", width)
        kind = context.call_conv.get_function_type(result, signature.args)
        callee = builder.inttoptr(builder.load_atomic(kept, "acquire", width), kind.as_pointer())
        status, value = context.call_conv.call_function(builder, callee, result, signature.args, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    return function
