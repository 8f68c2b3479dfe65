"""These functions list the presets and show them to the user."""

import re
from typing import Any

from ibm._scenario.catalogue import catalogue, preset_text
from ibm._scenario.scenario import resolve
from ibm._scenario.sections import section_classes


def presets() -> Any:
    """Return a table of the presets, with the columns `name`, `model`, `title` and `source`."""
    import pandas as pd

    return pd.DataFrame(catalogue())


def show(name: str) -> str:
    """Return the text of a preset, as a commented file to start from."""
    text = preset_text(name)
    classes = section_classes(resolve(name).model, re.findall(r"(?m)^\[(\w+)\]", text))
    lines, fields = [], {}
    for line in text.splitlines():
        if heading := re.fullmatch(r"\[([\w.]+)\]", line):
            fields = classes[heading[1]].model_fields if heading[1] in classes else {}
        key = line.partition(" = ")[0]
        lines.append(f"{line:<32}  # {fields[key].description}" if key in fields else line)
    return "\n".join(lines) + "\n"
