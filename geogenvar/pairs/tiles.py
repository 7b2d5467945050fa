"""Cut the pairs into tiles of nearby individuals, leaving out tiles that are out of reach."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.pairs.selection import Selection

TILES_PER_TASK = 16
MIN_BLOCKS = 4  # Enough tiles for every thread, even when loci are many and individuals few.


class Tile(NamedTuple):
    """Pairs of rows with columns. On the diagonal the two are the same, and each pair is twice."""

    rows: Ints
    columns: Ints
    diagonal: bool


class Strip(NamedTuple):
    """One block of rows against some blocks of columns: the work of one task."""

    block: int
    others: Ints


class Tiling:
    """Blocks of individuals, and the pairs of blocks that can hold a selected pair."""

    def __init__(self, selection: Selection, tile_size: int) -> None:
        separation = selection.separation
        everyone, points = np.arange(separation.size), separation.points
        size = min(tile_size, max(64, -(-separation.size // MIN_BLOCKS)))
        if points is None:
            self.blocks = np.array_split(everyone, -(-separation.size // size))
            self.partners = [np.arange(i, len(self.blocks)) for i in range(len(self.blocks))]
            return
        self.blocks = _compact_blocks(everyone, points, size)
        low = np.array([points[block].min(axis=0) for block in self.blocks])
        high = np.array([points[block].max(axis=0) for block in self.blocks])
        self.partners = []
        for i in range(len(self.blocks)):
            gaps = np.maximum(0, np.maximum(low[i:] - high[i], low[i] - high[i:]))
            near = np.linalg.norm(gaps, axis=1) <= selection.reach + separation.rounding
            self.partners.append(i + np.flatnonzero(near))

    def strips(self, length: int = TILES_PER_TASK) -> list[Strip]:
        """Tasks of at most `length` tiles that together hold each selected pair."""
        return [
            Strip(block, others[start : start + length])
            for block, others in enumerate(self.partners)
            for start in range(0, len(others), length)
        ]

    def tiles(self, strip: Strip) -> Iterator[Tile]:
        """The tiles of a task."""
        for other in strip.others:
            yield Tile(self.blocks[strip.block], self.blocks[other], bool(other == strip.block))


def _compact_blocks(members: Ints, points: Floats, size: int) -> list[Ints]:
    """Split along the longest side until no block has more than `size` members."""
    n_blocks = -(-len(members) // size)
    if n_blocks <= 1:
        return [members]
    here = points[members]
    members = members[np.argsort(here[:, np.ptp(here, axis=0).argmax()], kind="stable")]
    cut = len(members) * (n_blocks // 2) // n_blocks
    return _compact_blocks(members[:cut], points, size) + _compact_blocks(
        members[cut:], points, size
    )
