"""What identifies this build and its files."""

from importlib import metadata
from pathlib import Path

FORMAT = 1


def version(package: str = "lagopus") -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def code_fingerprint() -> str:
    """Differs whenever the code that draws a replicate does."""
    from deterministic._jit import fingerprint

    return "".join(fingerprint(Path(__file__).parent / folder)[:8] for folder in ("_kernels", "_engines"))
