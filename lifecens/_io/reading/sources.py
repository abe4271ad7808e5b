"""From a path or a frame to tables of cells."""

import os
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lifecens._io.reading.decoding import decode, read_bytes
from lifecens._io.reading.frames import from_frame
from lifecens._io.reading.table import Table
from lifecens._io.reading.text import text_tables
from lifecens._io.reading.workbook import workbook_table


def tables(
    source: Any, wanted: list[str], decimal: str | None, options: dict[str, str]
) -> Iterator[Table]:
    """Readings of the source, the quickest first. Files are known by content, not by name."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "get_columns"):
        _allow(options, None, "a data frame")
        yield from_frame(source)
    elif not isinstance(source, str | os.PathLike):
        raise TypeError(f"path must be a file's path or a DataFrame, got {type(source).__name__}")
    elif (data := read_bytes(source)).startswith(b"PK\x03\x04"):
        _allow(options, "sheet", "a workbook")
        yield workbook_table(data, options.get("sheet"), wanted)
    else:
        _allow(options, "encoding", "a text file")
        yield from text_tables(decode(data, options.get("encoding")), wanted, decimal)


def _allow(options: dict[str, str], allowed: str | None, kind: str) -> None:
    for keyword in options.keys() - {allowed}:
        raise ValueError(f'{keyword}="{options[keyword]}" does not apply to {kind}; leave it out')
