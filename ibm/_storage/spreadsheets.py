"""In a sweep's CSV file, an apostrophe keeps a spreadsheet from running a text as a formula."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ibm._tables.cells import guarded_text

Varied = Mapping[str, Sequence[Any]]  # This maps each key of a sweep to its values.


def _guards(values: Sequence[Any]) -> dict[str, str]:
    """Map each text that looks like a formula to its form in the file."""
    return {text: guarded_text(text) for text in values if isinstance(text, str) and guarded_text(text) != text}


def _replaced(table: pd.DataFrame, replacements: dict[str, dict[str, str]]) -> pd.DataFrame:
    columns = {key: texts for key, texts in replacements.items() if texts and key in table}
    return table.assign(**{key: [texts.get(cell, cell) for cell in table[key]] for key, texts in columns.items()})


def guarded(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return the table as its file has it. The `keys` are the columns that hold the user's values."""
    return _replaced(table, {key: _guards(table[key].tolist()) for key in keys if key in table})


def unguarded(table: pd.DataFrame, varied: Varied) -> pd.DataFrame:
    """Return a table from a file with the values as they were swept. An apostrophe that the user typed stays."""
    originals = {key: {guard: text for text, guard in _guards(values).items()} for key, values in varied.items()}
    return _replaced(table, originals)


def unguarded_answer(answer: str, varied: Varied) -> str:
    """Return the answer without the apostrophes that version 0.2.1 and earlier saved in it. Its table stays aligned."""
    values = [value for values in varied.values() for value in values]
    for text, guard in _guards(values).items():
        if guard in answer and not any(guard in str(value) for value in values):
            answer = answer.replace(f"= {guard}", f"= {text}").replace(guard, f" {text}")
    return answer
