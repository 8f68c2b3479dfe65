"""This module reads the presets. Each file opens with comments that give a title, a source and any notes."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from deterministic._runtime.errors import InputError, suggest

_FOLDER = Path(__file__).parent.parent / "_presets"


class Preset(NamedTuple):
    name: str
    model: str
    title: str
    source: str


@cache
def preset_names() -> list[str]:
    return sorted((path.stem for path in _FOLDER.glob("*.toml")), key=lambda name: (name[0].isdigit(), name))


def preset_text(name: str) -> str:
    if name.lower() not in preset_names():
        raise InputError(f"{name!r} is not a preset. {suggest(name, preset_names())}")
    return (_FOLDER / f"{name.lower()}.toml").read_text(encoding="utf-8")


def catalogue() -> list[Preset]:
    presets = []
    for name in preset_names():
        text = preset_text(name)
        title, source = (line.removeprefix("# ").removeprefix("Source: ") for line in text.splitlines()[:2])
        presets.append(Preset(name, re.findall(r'^model = "(.*)"', text, re.MULTILINE)[0], title, source))
    return presets
