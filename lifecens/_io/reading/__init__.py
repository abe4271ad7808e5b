"""Life data from CSV files, workbooks and data frames."""

from lifecens._io.reading.read import read_life_data

__all__ = ["read_life_data"]
