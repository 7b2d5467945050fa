"""Least-cost paths over a grid of resistances, on arrays.

A path is a chain of straight moves between cell centres. A move costs its length times the mean
resistance of the cells that it crosses, each by the share of the move that lies in it, so no move
jumps a wall. Infinite resistance cannot be crossed, nor slipped between at a corner. A path starts
and ends at the individuals' own positions, with a straight move to a centre nearby.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel
from geogenvar.base.runtime import each_task

# Moves this far apart make a path at most 1/cos(9.5°), or 1.4%, longer than a straight line. On
# square cells that takes 32 moves.
WIDEST_GAP = np.radians(19)
LONGEST_MOVE = 16
_ENTRY = 3  # An individual is linked to the centres up to this many cells away.


class _Moves(NamedTuple):
    """The moves from any cell, as offsets in the flattened grid."""

    ends: Ints
    first_piece: Ints
    pieces: Ints  # (pieces, 2), as `_trace` gives them
    shares: Floats


class _Job(NamedTuple):
    resistance: Floats
    places: Floats
    width: int
    moves: _Moves
    cells: Floats
    own_places: Floats
    region: Ints
    entries: Ints
    entry_costs: Floats


def choose_moves(steps: Floats) -> tuple[Ints, float]:
    """Moves in (rows, columns) whose directions on the ground leave no wide gap at any point.

    `steps` holds the vectors of a row and a column at some points. Also return the most by which a
    path can exceed a straight line there, as a share.
    """
    pending = list(itertools.pairwise(np.array([[1, 0], [0, 1], [-1, 0]])))
    moves, widest = [], 0.0
    while pending:
        first, second = pending.pop()
        a, b = first @ steps, second @ steps
        gap = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1)).max()
        between = first + second
        if gap > WIDEST_GAP and np.abs(between).max() <= LONGEST_MOVE:
            pending += [(first, between), (between, second)]
        else:
            moves += [first, -first]
            widest = max(widest, gap)
    return np.array(moves), float(1 / np.cos(widest / 2) - 1)


def least_costs(
    resistance: Floats, places: Floats, moves: Ints, cells: Floats, own_places: Floats
) -> Floats:
    """The least cost between each two individuals; infinite where no path joins them.

    `places` has (x, y, z) for each cell, shaped (rows, columns, 3). Individuals stand at `cells`,
    in (row, column) coordinates inside passable cells, which are at `own_places`.
    """
    from scipy.ndimage import label

    pad = max(int(np.abs(moves).max()), _ENTRY)
    region = label(np.isfinite(resistance))[0][*cells.astype(int).T]
    resistance, places, width, offsets = _padded(resistance, places, moves, pad)
    cells = np.ascontiguousarray(cells + pad)
    entries = _entries(resistance, places, width, cells, own_places)
    job = _Job(resistance, places, width, offsets, cells, own_places, region, *entries)
    # A search stops at its last partner, so the outermost individuals are best done with first.
    order = np.argsort(-np.linalg.norm(own_places - own_places.mean(axis=0), axis=1), kind="stable")
    tasks = [order[start:] for start in range(len(order) - 1)]
    matrix = np.zeros((len(cells), len(cells)))
    with each_task(_from_one, job, tasks, "Least-cost paths") as outcomes:
        for task, costs in zip(tasks, outcomes, strict=True):
            matrix[task[0], task[1:]] = matrix[task[1:], task[0]] = costs
    return matrix


def costs_from(resistance: Floats, places: Floats, moves: Ints, sources: Ints) -> Iterator[Floats]:
    """The least cost from each of the cells `sources`, as (row, column), to every cell."""
    pad, (rows, columns) = int(np.abs(moves).max()), resistance.shape
    resistance, places, width, offsets = _padded(resistance, places, moves, pad)
    starts = [np.array([cell]) for cell in (sources + pad) @ np.array([width, 1])]
    shared = resistance, places, offsets, np.isfinite(resistance)
    with each_task(_to_all, shared, starts, "Paths in the habitat") as outcomes:
        for costs in outcomes:
            yield costs.reshape(-1, width)[pad : pad + rows, pad : pad + columns]


def _to_all(shared: tuple[Floats, Floats, _Moves, Flags], start: Ints) -> Floats:
    resistance, places, moves, wanted = shared
    return _search(resistance, places, *moves, start, np.zeros(1), wanted)


def _padded(
    resistance: Floats, places: Floats, moves: Ints, pad: int
) -> tuple[Floats, Floats, int, _Moves]:
    """The grid within an impassable rim, flattened; its width; and the moves in it."""
    width = resistance.shape[1] + 2 * pad
    resistance = np.pad(resistance, pad, constant_values=np.inf).ravel()
    places = np.pad(places, [(pad, pad), (pad, pad), (0, 0)]).reshape(-1, 3)
    traces = [_trace(0.5, 0.5, row + 0.5, column + 0.5, width) for row, column in moves]
    first_piece = np.cumsum([0] + [len(shares) for _, shares in traces])
    pieces, shares = map(np.concatenate, zip(*traces, strict=True))
    return (
        resistance,
        places,
        width,
        _Moves(moves @ np.array([width, 1]), first_piece, pieces, shares),
    )


def _from_one(job: _Job, task: Ints) -> Floats:
    source, others = task[0], task[1:]
    joined = job.region[others] == job.region[source]
    targets = others[joined]
    wanted = np.zeros(len(job.resistance), bool)
    wanted[job.entries[targets][np.isfinite(job.entry_costs[targets])]] = True
    start = job.entries[source], job.entry_costs[source]
    reached = _search(job.resistance, job.places, *job.moves, *start, wanted)
    by_centres = (reached[job.entries[targets]] + job.entry_costs[targets]).min(axis=1)
    direct = _direct(job.resistance, job.width, job.cells, job.own_places, source, targets)
    costs = np.full(len(others), np.inf)
    costs[joined] = np.minimum(by_centres, direct)
    return costs


@kernel
def _trace(
    row: float, column: float, end_row: float, end_column: float, width: int
) -> tuple[Ints, Floats]:
    """The cells along a segment, and its share in each.

    A piece names its cell twice. One with no share is a corner, and names the cells on both sides.
    """
    i, j = int(np.floor(row)), int(np.floor(column))
    rows, columns = abs(int(np.floor(end_row)) - i), abs(int(np.floor(end_column)) - j)
    pieces, shares = np.empty((rows + columns + 1, 2), np.int64), np.zeros(rows + columns + 1)
    down, right = (1 if end_row > row else -1), (1 if end_column > column else -1)
    done, count = 0.0, 0
    while True:
        to_row = (i + (down > 0) - row) / (end_row - row) if rows else 2.0
        to_column = (j + (right > 0) - column) / (end_column - column) if columns else 2.0
        until = min(to_row, to_column, 1.0)
        pieces[count], shares[count] = i * width + j, max(0.0, until - done)
        done, count = until, count + 1
        if rows == 0 and columns == 0:
            return pieces, shares
        corner = abs(to_row - to_column) < 1e-12
        if corner:
            pieces[count, 0], pieces[count, 1] = (i + down) * width + j, i * width + j + right
            count += 1
        if corner or to_row < to_column:
            i, rows = i + down, rows - 1
        if corner or to_column < to_row:
            j, columns = j + right, columns - 1


@kernel
def _length(first: Floats, i: int, second: Floats, j: int) -> float:
    x, y, z = first[i, 0] - second[j, 0], first[i, 1] - second[j, 1], first[i, 2] - second[j, 2]
    return np.sqrt(x * x + y * y + z * z)


@kernel
def _mean_resistance(
    resistance: Floats, cell: int, pieces: Ints, shares: Floats, start: int, stop: int
) -> float:
    total = 0.0
    for k in range(np.uint64(start), np.uint64(stop)):
        value = resistance[np.uint64(cell + pieces[k, 0])]
        if value < np.inf:
            total += shares[k] * value
        elif resistance[np.uint64(cell + pieces[k, 1])] == np.inf:
            return np.inf
    return total


@kernel
def _segment(
    resistance: Floats, width: int, start: Floats, row: float, column: float, length: float
) -> float:
    pieces, shares = _trace(start[0], start[1], row, column, width)
    mean = _mean_resistance(resistance, 0, pieces, shares, 0, len(shares))
    return mean * length if mean < np.inf else np.inf


@kernel
def _entries(
    resistance: Floats, places: Floats, width: int, cells: Floats, own_places: Floats
) -> tuple[Ints, Floats]:
    """The cells around each individual, and the cost of a straight move to each one's centre."""
    side = 2 * _ENTRY + 1
    entries, costs = np.empty((len(cells), side**2), np.int64), np.empty((len(cells), side**2))
    for i in range(len(cells)):
        for k in range(side**2):
            row = int(cells[i, 0]) + k // side - _ENTRY
            column = int(cells[i, 1]) + k % side - _ENTRY
            entries[i, k] = row * width + column
            length = _length(own_places, i, places, entries[i, k])
            costs[i, k] = _segment(resistance, width, cells[i], row + 0.5, column + 0.5, length)
    return entries, costs


@kernel
def _direct(
    resistance: Floats, width: int, cells: Floats, own_places: Floats, source: int, targets: Ints
) -> Floats:
    """The cost of one straight move to each target, which for near ones beats going by centres."""
    costs = np.empty(len(targets))
    for k, j in enumerate(targets):
        length = _length(own_places, source, own_places, j)
        costs[k] = np.inf
        if np.abs(cells[j] - cells[source]).max() <= LONGEST_MOVE:
            costs[k] = _segment(resistance, width, cells[source], cells[j, 0], cells[j, 1], length)
    return costs


@kernel
def _search(
    resistance: Floats,
    places: Floats,
    ends: Ints,
    first_piece: Ints,
    pieces: Ints,
    shares: Floats,
    starts: Ints,
    start_costs: Floats,
    wanted: Ints,
) -> Floats:
    """Dijkstra's algorithm, until every wanted cell has its least cost."""
    costs = np.full(len(resistance), np.inf)
    heap, slots = np.empty(len(resistance), np.int32), np.empty(len(resistance), np.int32)
    size, left = 0, wanted.sum()
    for k in range(len(starts)):
        if start_costs[k] < np.inf:
            costs[starts[k]] = start_costs[k]
            _rise(heap, slots, costs, starts[k], size)
            size += 1
    while size and left:
        cell = int(heap[0])
        here, size, left = costs[cell], size - 1, left - wanted[cell]
        _sink(heap, slots, costs, size)
        for move in range(len(ends)):
            other = cell + ends[move]
            before = costs[np.uint64(other)]
            if before <= here:
                continue
            start, stop = first_piece[move], first_piece[move + 1]
            mean = _mean_resistance(resistance, cell, pieces, shares, start, stop)
            cost = here + mean * _length(places, cell, places, other)
            if cost < before:
                costs[other] = cost
                _rise(heap, slots, costs, other, size if before == np.inf else slots[other])
                size += before == np.inf
    return costs


@kernel
def _rise(heap: Ints, slots: Ints, costs: Floats, cell: int, slot: int) -> None:
    """Move a cell up the heap from a slot, to where its cost belongs."""
    while slot and costs[heap[(slot - 1) >> 1]] > costs[cell]:
        heap[slot] = heap[(slot - 1) >> 1]
        slots[heap[slot]], slot = slot, (slot - 1) >> 1
    heap[slot], slots[cell] = cell, slot


@kernel
def _sink(heap: Ints, slots: Ints, costs: Floats, size: int) -> None:
    """Fill the top of the heap, which now has `size` cells, starting from the one past its end."""
    cell, slot = heap[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and costs[heap[child + 1]] < costs[heap[child]]:
            child += 1
        if costs[heap[child]] >= costs[cell]:
            break
        heap[slot] = heap[child]
        slots[heap[slot]], slot = slot, child
    heap[slot], slots[cell] = cell, slot
