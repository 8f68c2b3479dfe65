"""The apostrophe that keeps a spreadsheet from running a swept text as a formula. Only the CSV file has it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

Varied = Mapping[str, Sequence[Any]]  # each key of a sweep, and its values


def _guards(values: Sequence[Any]) -> dict[str, str]:
    """The texts that need a guard, each as the file has it. One that looks guarded already gets another."""
    texts = (value for value in values if isinstance(value, str))
    return {text: f"'{text}" for text in texts if text.lstrip("'").startswith(("=", "+", "-", "@"))}


def _replaced(table: pd.DataFrame, replacements: dict[str, dict[str, str]]) -> pd.DataFrame:
    columns = {key: texts for key, texts in replacements.items() if texts and key in table}
    return table.assign(**{key: [texts.get(cell, cell) for cell in table[key]] for key, texts in columns.items()})


def guarded(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The table as its file has it. The `keys` are the columns that hold the user's values."""
    return _replaced(table, {key: _guards(table[key].tolist()) for key in keys if key in table})


def unguarded(table: pd.DataFrame, varied: Varied) -> pd.DataFrame:
    """The table of a file, with the values that were swept. An apostrophe of the user's stays."""
    originals = {key: {guard: text for text, guard in _guards(values).items()} for key, values in varied.items()}
    return _replaced(table, originals)


def unguarded_answer(answer: str, varied: Varied) -> str:
    """Version 0.2.1 and earlier saved the guards in the answer too. Its table of cells stays aligned."""
    values = [value for values in varied.values() for value in values]
    for text, guard in _guards(values).items():
        if guard in answer and not any(guard in str(value) for value in values):
            answer = answer.replace(f"= {guard}", f"= {text}").replace(guard, f" {text}")
    return answer
