"""The genealogy of gene copies on a lattice.

As in ms, time runs back in units of 4N generations, two lineages in one deme meet at rate 2, and a
lineage moves to each adjacent deme at rate 4Nm.

Nearly all events are moves, so they are made cheap by uniformisation. Every lineage is offered
events at one rate, which bounds what it can do, and some offers come to nothing. The clock is then
needed only when that rate changes, and one draw gives the time that a run of offers took.
"""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel

_SCAN = 64


@kernel
def genealogy(
    homes: Ints, adjacent: Ints, rates: Floats, ends: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Each node's parent and the length of the branch to it. Parents come after their children.

    The first nodes are the gene copies, sampled in the demes `homes`. `rates[epoch, deme, side]`
    is 4Nm towards `adjacent[deme, side]` until the time `ends[epoch]`; the last end is infinite.
    There are two sides or four.
    """
    n = len(homes)
    parent, born = np.full(2 * n - 1, -1, np.int32), np.zeros(2 * n - 1)
    deme, node = homes.astype(np.int32), np.arange(n)
    crowd = np.zeros(len(adjacent), np.int32)
    for home in homes:
        crowd[home] += 1
    sides, fastest = adjacent.shape[1], max(rates.max(), 1e-9)
    state = np.uint64(rng.integers(0, 2**63 - 1))
    alive, epoch, now, ceiling, stale = n, 0, 0.0, crowd.max(), 0
    while alive > 1:
        if stale > len(crowd):
            ceiling, stale = crowd.max(), 0
        # A lineage has at most `ceiling` others in its deme, and meets each at rate 1.
        bound = sides * fastest + ceiling
        left = ends[epoch] - now
        offers = rng.poisson(alive * bound * left) if left < np.inf else 2**62
        state, made, lineage, meeting = _wander(
            state, offers, alive, deme, crowd, ceiling, adjacent, rates[epoch], fastest
        )
        if lineage < 0:
            now, epoch = ends[epoch], epoch + 1
            continue
        if left < np.inf:
            now += left * rng.beta(made, offers - made + 1)
        else:
            now += rng.standard_gamma(made) / (alive * bound)
        stale += made
        if not meeting:
            ceiling += 1
            continue
        home, merged = deme[lineage], 2 * n - alive
        first = node[lineage]
        alive -= 1
        deme[lineage], node[lineage] = deme[alive], node[alive]
        crowd[home] -= 1
        partner = _resident(deme[:alive], home, int(rng.random() * crowd[home]))
        parent[first] = parent[node[partner]] = merged
        node[partner], born[merged] = merged, now
    lengths = born[parent] - born
    lengths[-1] = 0
    return parent, lengths


@kernel
def _wander(
    state: np.uint64,
    offers: int,
    alive: int,
    deme: Ints,
    crowd: Ints,
    ceiling: int,
    adjacent: Ints,
    rates: Floats,
    fastest: float,
) -> tuple[np.uint64, int, Any, bool]:
    """Move lineages until one meets another, or has more than `ceiling` others in its deme.

    Returns the generator's state, the offers made, the last lineage (-1 if the offers ran out) and
    whether it met another.
    """
    sides = adjacent.shape[1]
    scale = (fastest + ceiling / sides) / 2.0**30
    for made in range(1, offers + 1):
        # SplitMix64, in line: a call to NumPy's generator would cost more than the move.
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        lineage = ((bits >> np.uint64(32)) * np.uint64(alive)) >> np.uint64(32)
        here, side = np.uint32(deme[lineage]), bits & np.uint64(sides - 1)
        draw = np.int64((bits >> np.uint64(2)) & np.uint64(2**30 - 1)) * scale
        if draw < rates[here, side]:
            there = np.uint32(adjacent[here, side])
            deme[lineage] = there
            crowd[here] -= 1
            crowd[there] += 1
            if crowd[there] > ceiling + 1:
                return state, made, np.int64(lineage), False
        elif 0 <= (draw - fastest) * sides < crowd[here] - 1:
            return state, made, np.int64(lineage), True
    return state, offers, -1, False


@kernel
def _resident(deme: Ints, home: int, rank: int) -> int:
    """The position of the lineage that is the `rank`-th in a deme, from 0."""
    start = 0
    while start + _SCAN < len(deme):
        run, found = deme[start : start + _SCAN], 0
        for i in range(_SCAN):
            found += run[i] == home
        if found > rank:
            break
        start, rank = start + _SCAN, rank - found
    for i in range(start, len(deme)):
        rank -= deme[i] == home
        if rank < 0:
            return i
    return -1
