"""From a path or a frame to tables of cells."""

import os
from typing import Any

import pandas as pd

from lifecens._io.reading.decoding import decode, read_bytes
from lifecens._io.reading.frames import from_frame
from lifecens._io.reading.table import Table
from lifecens._io.reading.text import text_table
from lifecens._io.reading.workbook import workbook_table


def table_of(
    source: Any, wanted: list[str], labels: list[str], decimal: str | None, options: dict[str, str]
) -> Table:
    """The cells of a frame or a file. A file's kind is told by its content, not by its name."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "get_columns"):
        _allow(options, None, "a data frame")
        return from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"path must be a file's path or a DataFrame, got {type(source).__name__}")
    if (data := read_bytes(source)).startswith(b"PK\x03\x04"):
        _allow(options, "sheet", "a workbook")
        return workbook_table(data, options.get("sheet"), wanted)
    _allow(options, "encoding", "a text file")
    return text_table(decode(data, options.get("encoding")), wanted, labels, decimal)


def _allow(options: dict[str, str], allowed: str | None, kind: str) -> None:
    for keyword in options.keys() - {allowed}:
        raise ValueError(f'{keyword}="{options[keyword]}" does not apply to {kind}; leave it out')
