"""Public names load on first use, so that `lagopus --help` need not wait for numba or pandas."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from deterministic._runtime.interrupts import interrupt_deferred


def on_first_use(package: str, modules: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a `__getattr__` for `package` that imports each name from the module that `modules` gives for it."""

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with interrupt_deferred():
            return getattr(import_module(modules[name], package), name)

    return load
