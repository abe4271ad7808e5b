"""What a column's values say about its role. Its first cells stand for a long column."""

from functools import cached_property

import numpy as np

from lifecens._core.arrays import Array
from lifecens._io.reading.numbers import OPEN_SPELLINGS, is_date, is_number, is_open, rough_value
from lifecens._io.reading.states import State, spelling, state_of
from lifecens._io.reading.table import Cell, Column, to_cell
from lifecens._io.reading.units import without_unit

SAMPLE = 1000


class Contents:
    """The evidence in one column. Each piece is worked out when it is first asked for."""

    def __init__(self, column: Column) -> None:
        self.column, self.name = column, column.name

    @cached_property
    def filled(self) -> list[Cell]:
        """The first cells that hold a value."""
        cells = self.column.cells
        first = [c for c in map(to_cell, cells.iloc[:SAMPLE].tolist()) if not is_open(c)]
        if len(first) > SAMPLE // 2 or len(cells) <= SAMPLE:
            return first
        later = cells[cells.notna() & (cells != "")].iloc[:SAMPLE].tolist()
        return [cell for cell in map(to_cell, later) if not is_open(cell)]

    @cached_property
    def numbers(self) -> Array:
        """The first numbers, if most cells are numbers. A typo does not change a column's role."""
        bare = [without_unit(cell) for cell in self.filled]
        numbers = [rough_value(cell) for cell in bare if is_number(cell)]
        return np.array(numbers if 2 * len(numbers) > len(bare) else [], dtype=float)

    @property
    def is_numeric(self) -> bool:
        return bool(self.numbers.size)

    @property
    def is_whole(self) -> bool:
        numbers = self.numbers
        return self.is_numeric and bool(((numbers >= 0) & (numbers == np.floor(numbers))).all())

    @property
    def is_binary(self) -> bool:
        return self.is_numeric and bool(np.isin(self.numbers, (0, 1)).all())

    @property
    def is_sequence(self) -> bool:
        """Whether the column counts up in ones, as row numbers do."""
        return len(self.numbers) > 1 and self.is_whole and bool((np.diff(self.numbers) == 1).all())

    @property
    def is_unique(self) -> bool:
        return len(set(self.filled)) == len(self.filled)

    @property
    def is_dates(self) -> bool:
        return 2 * sum(map(is_date, self.filled)) > len(self.filled)

    @cached_property
    def is_constant(self) -> bool:
        return len(set(self.filled)) < 2 and self.column.cells.nunique(dropna=False) < 2

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any cell is empty, or says that a bound is open."""
        cells = self.column.cells
        if self.column.is_numeric:
            return not np.isfinite(cells.to_numpy(float, na_value=np.nan)).all()
        first = map(to_cell, cells.iloc[:SAMPLE].tolist())
        return any(map(is_open, first)) or cells.hasnans or bool(cells.isin(OPEN_SPELLINGS).any())

    @cached_property
    def words(self) -> dict[str, State]:
        """The first different spellings, an empty cell among them, and what each says."""
        if self.column.is_numeric and len(set(self.filled)) > 20:
            return {}
        if len(self.filled) == SAMPLE and self.is_unique:  # such as a million serial numbers
            return {word: state_of(word) for word in map(spelling, self.filled)}
        values, codes = self.column.distinct
        seen = [*map(spelling, values[:-1][:SAMPLE]), *[""] * bool((codes < 0).any())]
        return {word: state_of(word) for word in seen}

    def saying(self, *states: State) -> set[str]:
        return {word for word, state in self.words.items() if state in states}
