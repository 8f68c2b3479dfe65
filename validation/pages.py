"""This module writes measured tables into the manual, so that no figure there is copied by hand."""

import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from deterministic._runtime.threads import all_cores

DOCS = Path(__file__).parent.parent / "docs"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def with_block(page: str, name: str, content: str) -> str:
    """Return the text of `page` with `content` between the marks <!-- name --> and <!-- end -->."""
    pattern = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
    text, count = re.subn(pattern, lambda marks: f"{marks[1]}{content}\n{marks[2]}", (DOCS / page).read_text("utf-8"))
    assert count == 1, f"{page} has no block {name}"
    return text


def write_block(page: str, name: str, content: str) -> None:
    (DOCS / page).write_text(with_block(page, name, content), "utf-8")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return f"{names[0] if names else platform.machine()}, {all_cores()} cores, Python {platform.python_version()}"
