"""New lives for every level of an accelerated test, censored as that level was."""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array, join
from lifecens._data.recognition import with_recognised_scheme
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._inference.resampling.sources import Source, replay
from lifecens._models.distribution import Distribution


class LevelReplay(NamedTuple):
    """A source whose draw is a batch for each level."""

    sources: list[Source]

    @classmethod
    def of(cls, levels: list[Sample], lives: list[Distribution]) -> "LevelReplay | None":
        """None unless the data show how each level was watched."""
        sources: list[Source] = []
        for level, life in zip(map(with_recognised_scheme, levels), lives, strict=True):
            if not level.size or any((rows.counts % 1).any() for rows in level.blocks):
                return None
            if level.right_censored or level.scheme is not None:
                sources.append(replay(level, life))
            elif (looks := _schedule(level)) is not None:
                sources.append(Inspections(looks, int(level.units), life))
            else:
                return None
        if any(isinstance(source, Inspections) for source in sources):
            # A level without failures was inspected too, presumably as the others were.
            looks = np.unique(join(*(s.looks for s in sources if isinstance(s, Inspections))))
            for k, level in enumerate(levels):
                if not level.failures and (end := _schedule(level)) is not None:
                    own = join(looks[looks < end[-1]], end)
                    sources[k] = Inspections(own, int(level.units), lives[k])
        return cls(sources)

    @property
    def width(self) -> int:
        return sum(source.width for source in self.sources)

    def draw(self, rng: np.random.Generator, size: int) -> list[Sample]:
        return [source.draw(rng, size) for source in self.sources]


class Inspections(NamedTuple):
    """Units that are all looked at together, until they fail or the last look."""

    looks: Array
    units: int
    life: Distribution

    @property
    def width(self) -> int:
        return len(self.looks) + 1

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        looks, failed_by = self.looks, -np.expm1(-self.life.cumulative_hazard(self.looks))
        counts = 1.0 * rng.multinomial(self.units, np.diff(failed_by, prepend=0, append=1), size)
        ends = Rows(looks[-1:], counts[:, -1:]), Rows(looks[:1], counts[:, :1])
        between = Rows(looks[:-1], counts[:, 1:-1]), Rows(looks[1:], counts[:, 1:-1])
        return Sample(NO_ROWS, *ends, *between)


def _schedule(level: Sample) -> Array | None:
    """The times of inspection, if all units of the level share them."""
    looks = np.unique(join(*(rows.times for rows in level.blocks)))
    lower, upper = (np.searchsorted(looks, rows.times) for rows in level.blocks[3:])
    shared = (level.left.times == looks[0]).all() and (level.survived.times == looks[-1]).all()
    plain = not (level.failed.size or level.truncated)
    return looks if plain and shared and (upper == lower + 1).all() else None
