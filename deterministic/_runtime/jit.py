"""These decorators compile functions with numba, and `call` lets compiled code run a formula's machine code."""

import gc
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from deterministic._runtime.cache import Cache, attach_cache
from deterministic._runtime.errors import in_notebook
from deterministic._runtime.interrupts import interrupt_deferred
from deterministic._runtime.link_only import KERNEL_PIPELINE, PIPELINE, UNROLLING_PIPELINE

Array = NDArray[Any]
_F = TypeVar("_F", bound=Callable[..., Any])
# Unless `forceinline` is given, a function takes it from its caller, and is then copied into every place that calls it.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}
_CALLED_BY_KERNELS = {**_OPTIONS, "_nrt": False, "pipeline_class": PIPELINE}
_OBJECTS_BETWEEN_COLLECTIONS = 500_000
_WORDS_OF_STACK = 2**16
_FIRST_USE = "First use: compiling. Later runs start at once."
_NO_CACHE = "No cache can be written, so every run begins by compiling. Set NUMBA_CACHE_DIR to a folder of yours."
_kernels: set[Callable[..., Any]] = set()


def _with_deep_stack(function: _F) -> _F:
    """Return a function that calls `function` with room for many nested calls.

    CPython keeps its frames in blocks of 16 KB, and asks the system for a block each time that a call passes the end of
    one. Numba's deep recursion does so 150,000 times for one kernel. A huge frame gets a block with room to spare.
    """

    def call_deeply(*arguments: Any) -> Any:
        return function(*arguments)

    call_deeply.__code__ = call_deeply.__code__.replace(co_stacksize=_WORDS_OF_STACK)
    return cast(_F, call_deeply)


def kernel(function: _F, *, variant: str = "", allocates: bool = True, for_python: bool = True) -> _F:
    """Compile `function` by itself, to run without the GIL. Each closure needs its own `variant`."""
    function.__qualname__ += variant
    _kernels.add(function)
    options = _OPTIONS if allocates else _OPTIONS | {"pipeline_class": KERNEL_PIPELINE}
    dispatcher = numba.njit(nogil=True, _nrt=allocates, no_cpython_wrapper=not for_python, **options)(function)
    dispatcher.compile = _with_deep_stack(interrupt_deferred()(dispatcher.compile))
    attach_cache(dispatcher, function)
    return dispatcher


def compiled(function: _F) -> _F:
    """Make `function` callable from kernels. It may not allocate, and so pays for no reference counts."""
    return register_jitable(**_CALLED_BY_KERNELS)(function)


def inlined(function: _F) -> _F:
    """Make a small `function` callable from kernels, and always inline it. It may not allocate."""
    return register_jitable(**_CALLED_BY_KERNELS | {"forceinline": True})(function)


def unrolled(function: _F) -> _F:
    """Do as `inlined` does, and also write out the function's short loops of constant length."""
    options = _CALLED_BY_KERNELS | {"forceinline": True, "pipeline_class": UNROLLING_PIPELINE}
    return register_jitable(**options)(function)


def allocating(function: _F) -> _F:
    """Make `function` callable from kernels, and let it allocate arrays."""
    return register_jitable(_nrt=True, **_OPTIONS)(function)


@intrinsic
def _call(typing: Any, code: Any, inputs: Any, outputs: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, builder.extract_value(group, k)).data
            for kinds, group in zip((inputs, outputs), arguments[1:])
            for k, kind in enumerate(kinds)
        ]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(code, inputs, outputs), write


call: Any = _call  # call(address, inputs, outputs) runs a program's machine code on two tuples of contiguous arrays.


def aligned(values: Array) -> Array:
    """Return a copy of `values` that starts on a cache line, so that no vector straddles two lines."""
    padded = np.empty(values.size + 64, values.dtype)
    copy = padded[-padded.ctypes.data % 64 // padded.itemsize :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


class _Compiling(event.Listener):
    """While a kernel compiles, this listener holds the garbage collector back. Once, it tells the user of the wait."""

    def __init__(self) -> None:
        self.logged = False
        self.thresholds: list[tuple[int, ...]] = []  # It has an entry for each kernel that is being compiled.

    def on_start(self, started: Any) -> None:
        if getattr(started.data["dispatcher"], "py_func", None) in _kernels:
            self.thresholds.append(gc.get_threshold())
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            if not self.logged:
                self.logged, level = True, logging.WARNING if in_notebook() else logging.INFO
                is_kept = isinstance(getattr(started.data["dispatcher"], "_cache", None), Cache)
                logging.getLogger("lagopus").log(level, _FIRST_USE if is_kept else _NO_CACHE)

    def on_end(self, ended: Any) -> None:
        if getattr(ended.data["dispatcher"], "py_func", None) in _kernels:
            gc.set_threshold(*self.thresholds.pop())


event.register("numba:compile", _Compiling())
