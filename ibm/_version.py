"""This module identifies the build, and the format of the results that it writes."""

from functools import cache
from importlib import import_module, metadata
from pathlib import Path

import deterministic

FORMAT = 2


@cache
def version(package: str = "lagopus") -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _release(package: str) -> str:
    """Return the major and minor version of the package that is loaded, such as 2.1."""
    return ".".join(import_module(package).__version__.split(".")[:2])


def code_fingerprint() -> str:
    """Return a digest that changes whenever the code behind a replicate may.

    It includes NumPy, which draws the weather.
    """
    from deterministic._runtime.cache import fingerprint

    folders = Path(__file__).parent, Path(deterministic.__file__).parent
    return "".join(fingerprint(folder)[:8] for folder in folders) + f"-{_release('numpy')}"


def build() -> dict[str, str]:
    """Return the versions that all the machines of a cluster must share."""
    return {name: _release(name) for name in ("numba", "numpy", "pandas")} | {"Lagopus build": code_fingerprint()}
