"""This module reads CSV and Parquet files, and writes files so that they appear whole or not at all."""

import contextlib
import json
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

UNFINISHED = ".*.unfinished"  # Drafts are hidden, so that readers of a folder of Parquet parts skip them.
_EXACT = {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}
_IN_LONG_RUNS = ("replicate", "year", "last_year")  # These columns are quicker to compress as they are.
_MOST_DICTIONARY_BYTES = 2**17  # Once a column's distinct values fill this, the rest is stored without codes.
_TEXT_COLUMNS = (
    "survivor",
    "genetics",
    "attractor",
    "invader",
    "population",
    "deme",
    "key",
    "outcome",
    "name",
    "series",
)


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Yield a draft file beside `path`, and rename it to `path` once its bytes are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(UNFINISHED.replace("*", path.name))
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as file:
        file.write(text.encode())


def json_ready(value: Any) -> Any:
    """Return the value in the types of strict JSON, with None for numbers that are not finite."""
    if isinstance(value, dict):
        return {key: json_ready(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(json_ready(content), indent=2) + "\n")


def write_csv(path: Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write one table, or its blocks one after another."""
    with whole_file(path) as file:
        for number, block in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            block.to_csv(file, header=number == 0, index=False, lineterminator="\n")


def read_csv(path: Path | IO[str], **options: Any) -> Any:
    """Read a table at full precision, with only empty cells as missing, and with years of events as whole numbers."""
    kinds = dict.fromkeys(_TEXT_COLUMNS, str)
    events = {
        f"{event}_year": "Int64" for event in ("fixation", "extinction", "quasi_extinction", "predator_extinction")
    }
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=kinds | events, **_EXACT, **options)


def parts(folder: Path) -> list[Path]:
    """Return the paths of a table's Parquet parts, in the order of its rows."""
    return sorted(folder.glob(f"{'[0-9]' * 9}-*[0-9].parquet"))


def _as_arrow(table: pd.DataFrame) -> pa.Table:
    """Return the table in Arrow. Pandas converts it slowly, and is needed only for its own kinds of column."""
    if not all(isinstance(kind, np.dtype | pd.CategoricalDtype) for kind in table.dtypes):
        return pa.Table.from_pandas(table, preserve_index=False, nthreads=1)

    def converted(values: Any) -> pa.Array:
        if isinstance(values, pd.Categorical):
            codes, empty = values.codes, values.codes < 0
            words = pa.array(values.categories.tolist(), pa.string())
            return pa.DictionaryArray.from_arrays(codes, words, empty if empty.any() else None, safe=False)
        if values.dtype == float and not (known := ~np.isnan(values)).all():
            buffers = np.packbits(known, bitorder="little"), np.ascontiguousarray(values)
            return pa.Array.from_buffers(pa.float64(), len(values), list(map(pa.py_buffer, buffers)))
        return pa.array(values, from_pandas=values.dtype == object)

    return pa.table({name: converted(column.values) for name, column in table.items()})


def as_parquet(table: pd.DataFrame) -> pa.Buffer:
    """Return the table as Parquet. Whole numbers are stored as differences and words as codes, for size and speed.

    Frequencies are stored as codes too, for as long as they have few values, as they do in a small population.
    """
    arrow = _as_arrow(table)
    whole = [name for name, kind in table.dtypes.items() if kind == np.int64]
    fields = [field.with_nullable(field.name not in whole) for field in arrow.schema]
    differenced = [name for name in whole if name not in _IN_LONG_RUNS]
    coded = [field.name for field in fields if not pa.types.is_primitive(field.type) or field.name.split("_")[0] == "p"]
    pq.write_table(
        pa.Table.from_arrays(arrow.columns, schema=pa.schema(fields, arrow.schema.metadata)),
        sink := pa.BufferOutputStream(),
        use_dictionary=[name for name in coded if name not in whole],
        dictionary_pagesize_limit=_MOST_DICTIONARY_BYTES,
        column_encoding=dict.fromkeys(differenced, "DELTA_BINARY_PACKED"),
        compression={name: "none" if name in differenced else "snappy" for name in table},
        write_statistics=["replicate"],
        write_batch_size=2**15,
    )
    return sink.getvalue()


def column_names(raw: bytes) -> list[str]:
    return pq.read_schema(pa.BufferReader(raw)).names


def read_parquet(raw: bytes, columns: list[str] | None = None, **options: Any) -> pa.Table:
    """Read a Parquet table from bytes, because Arrow cannot open a path whose name is not UTF-8."""
    if options:
        return pq.read_table(pa.BufferReader(raw), columns=columns, **options)
    return pq.ParquetFile(pa.BufferReader(raw)).read(columns, use_threads=False)
