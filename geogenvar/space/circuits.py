"""Effective resistances and currents on a grid of resistances, on arrays.

Cells are the nodes of a circuit. They are eliminated in the order of nested dissection, with the
sampled ones last. The last block of the factor then describes the circuit between those alone, so
distances need no solve.
"""

from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel
from geogenvar.base.choices import CircuitAverage
from geogenvar.base.runtime import map_tasks, stop_if_abandoned

# Down, right, and the two diagonals, in (rows, columns).
_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1))
_SOLVES_AT_ONCE = 8


class Circuit(NamedTuple):
    """Links between cells, which are numbered row by row."""

    shape: tuple[int, int]
    first: Ints
    second: Ints
    conductance: Floats
    distortion: float  # The most by which cells' shapes favour a direction, as a share.

    @classmethod
    def of(
        cls, resistance: Floats, places: Floats, neighbours: int, average: CircuitAverage
    ) -> "Circuit":
        """Link passable cells. `places` has (x, y, z) for each, shaped (rows, columns, 3)."""
        height, width = resistance.shape
        number = np.arange(resistance.size, dtype=np.int32).reshape(height, width)
        passable = np.isfinite(resistance)
        shapes, distortion = _shape_factors(places, neighbours)
        links = []
        for (down, right), factor in zip(_MOVES, shapes, strict=False):
            here = np.s_[: height - down, max(0, -right) : width - max(0, right)]
            there = np.s_[down:, max(0, right) : width - max(0, -right)]
            between = (factor[here] + factor[there]) / 2
            linked = passable[here] & passable[there] & (between > 0)
            a, b = resistance[here][linked], resistance[there][linked]
            mean = (1 / a + 1 / b) / 2 if average == "conductance" else 2 / (a + b)
            links.append((number[here][linked], number[there][linked], mean * between[linked]))
        first, second, conductance = map(np.concatenate, zip(*links, strict=True))
        worst = float(distortion[passable].max(initial=0))
        return cls((height, width), first, second, conductance, worst)

    def solve(self, cells: Ints, with_current: bool) -> tuple[Floats, Floats | None]:
        """The effective resistance between distinct `cells`, infinite where nothing joins them.

        With it, the current through each cell, summed over a unit current between each two.
        """
        # As a task, so that Ctrl-C need not wait for the factorisation.
        return map_tasks(_solve, self, [(cells, with_current)], "Circuit", local=True)[0]


def memory_needed(cells: float, points: int, with_current: bool) -> float:
    """About the peak of a solution, in bytes. The factor grows a little faster than the cells."""
    factor = cells * (130 * np.log2(max(cells, 2)) + 400) + 100 * points * np.sqrt(cells)
    return factor + 8 * cells * points * with_current


def _shape_factors(places: Floats, neighbours: int) -> tuple[list[Floats], Floats]:
    """For each move, what makes uniform land conduct alike in all directions on the ground.

    On square cells that is 1 for a side, and 1/√2 for a diagonal. Also return the distortion that
    is left at each cell.
    """
    down, right = (
        np.gradient(places, axis=axis) if places.shape[axis] > 1 else None for axis in (0, 1)
    )
    if down is None or right is None:  # A single row or column has no shape to allow for.
        ones = np.ones(places.shape[:2])
        return [ones, ones], 0 * ones
    dd, rr, dr = (
        np.einsum("ijk,ijk->ij", *ab) for ab in ((down,) * 2, (right,) * 2, (down, right))
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        area = np.sqrt(dd * rr - dr**2)
        known = area > 0
        rows, columns = np.where(known, rr / area, 1), np.where(known, dd / area, 1)
        shear = np.where(known, -dr / area, 0)
    if neighbours == 4:
        return [rows, columns], np.abs(shear)
    total, least = 1 + np.sqrt(2), np.minimum(rows, columns)
    # Sides keep a little, so that cells which share one are always linked.
    met = np.clip(shear, -0.99 * least, 0.99 * least)
    both = np.maximum(np.sqrt(2) * least, total * np.abs(met))
    diagonals = [(both + total * met) / 2, (both - total * met) / 2]
    return [total * rows - both, total * columns - both, *diagonals], np.abs(shear - met)


def _solve(circuit: Circuit, task: tuple[Ints, bool]) -> tuple[Floats, Floats | None]:
    from scipy.sparse.linalg import splu

    cells, with_current = task
    part = _parts(circuit)
    own, count = part[cells], len(cells)
    sampled = np.zeros(len(part), bool)
    sampled[cells] = True
    others = _dissection(*circuit.shape)
    order = np.append(others[np.isin(part, own)[others] & ~sampled[others]], cells)
    rank = np.full(len(part), -1, np.int32)
    rank[order] = np.arange(len(order))
    live = rank[circuit.first] >= 0
    links = rank[circuit.first[live]], rank[circuit.second[live]], circuit.conductance[live]
    terminals = rank[cells]
    grounds = terminals[np.unique(own, return_index=True)[1]]
    factor = splu(
        _laplacian(*links, len(order), grounds),
        permc_spec="NATURAL",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    stop_if_abandoned()
    if with_current:
        potentials = np.empty((len(order), count))
        for start in range(0, count, _SOLVES_AT_ONCE):
            sources = np.arange(len(order))[:, None] == terminals[start : start + _SOLVES_AT_ONCE]
            potentials[:, start : start + _SOLVES_AT_ONCE] = factor.solve(sources.astype(float))
            stop_if_abandoned()
        inverse = potentials[terminals]
    else:
        inverse = _last_block_inverse(factor, count)
    resistances = np.diagonal(inverse)[:, None] + np.diagonal(inverse) - inverse - inverse.T
    joined = own[:, None] == own
    distances = np.where(joined, np.maximum(resistances + resistances.T, 0) / 2, np.inf)
    if not with_current:
        return distances, None
    current = np.zeros(len(part))
    for label in np.unique(own):
        inside: Flags = part[order[links[0]]] == label
        among = np.flatnonzero(own == label)
        flows = _summed_flows(potentials, links[0][inside], links[1][inside], among)
        for ends in links[:2]:
            current += np.bincount(order[ends[inside]], flows * links[2][inside] / 2, len(part))
    current[cells] += (joined.sum(axis=1) - 1) / 2  # What enters and leaves the circuit there.
    return distances, current.reshape(circuit.shape)


def _parts(circuit: Circuit) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = circuit.shape[0] * circuit.shape[1]
    graph = coo_array((circuit.conductance, (circuit.first, circuit.second)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _laplacian(first: Ints, second: Ints, conductance: Floats, size: int, grounds: Ints) -> Any:
    """With one link to the ground in each part, which changes no resistance within a part."""
    from scipy.sparse import csc_array

    diagonal = np.zeros(size)
    diagonal += np.bincount(first, conductance, size) + np.bincount(second, conductance, size)
    diagonal[grounds] += np.where(diagonal[grounds] > 0, diagonal[grounds], 1)
    nodes = np.arange(size, dtype=np.int32)
    places = np.concatenate([first, second, nodes]), np.concatenate([second, first, nodes])
    values = np.concatenate([-conductance, -conductance, diagonal])
    return csc_array((values, places), shape=(size, size))


def _last_block_inverse(factor: Any, count: int) -> Floats:
    """The inverse matrix at its last nodes, from the last block of U in LU = UᵀD⁻¹U."""
    from scipy.linalg import solve_triangular

    start = factor.shape[0] - count
    last = factor.perm_c[start:] - start
    assert last.min() == 0 and (factor.perm_r == factor.perm_c).all(), "SuperLU reordered the cells"
    upper = factor.U[:, start:][start:].toarray()
    inverse = solve_triangular(upper, np.eye(count))[last]
    return (inverse * np.diagonal(upper)) @ inverse.T


@kernel
def _dissection(height: int, width: int) -> Ints:
    """The cells, such that each line which halves a box comes after both halves."""
    order, free = np.empty(height * width, np.int64), height * width
    boxes = [(0, height, 0, width)]
    while boxes:
        top, bottom, left, right = boxes.pop()
        if top >= bottom or left >= right:
            continue
        if bottom - top >= right - left:
            row = (top + bottom) // 2
            boxes += [(top, row, left, right), (row + 1, bottom, left, right)]
            line = row * width + np.arange(left, right)
        else:
            column = (left + right) // 2
            boxes += [(top, bottom, left, column), (top, bottom, column + 1, right)]
            line = np.arange(top, bottom) * width + column
        order[free - len(line) : free] = line
        free -= len(line)
    return order


def _summed_flows(potentials: Floats, first: Ints, second: Ints, sources: Ints) -> Floats:
    """For each link, the absolute fall in potential, summed over the pairs of sources."""
    sums, step = np.empty(len(first)), max(1, 10**6 // len(sources))
    # Among sorted values, each exceeds those before it and falls short of those after it.
    signs = 2.0 * np.arange(len(sources)) - len(sources) + 1
    for start in range(0, len(first), step):
        run = slice(start, start + step)
        falls = (potentials[first[run]] - potentials[second[run]])[:, sources]
        sums[run] = np.sort(falls, axis=1) @ signs
        stop_if_abandoned()
    return sums
