"""Elementwise work on long arrays, for functions that take a row of nodes for each element."""

from collections.abc import Callable

import numpy as np

from lifecens._data.arrays import Array


def in_pieces(function: Callable[..., Array], *arrays: Array, width: int = 8192) -> Array:
    """``function(*arrays)`` for arrays of one shape, at most ``width`` elements at a time."""
    pieces = (np.array_split(array.ravel(), array.size // width + 1) for array in arrays)
    return np.concatenate(list(map(function, *pieces))).reshape(arrays[0].shape)
