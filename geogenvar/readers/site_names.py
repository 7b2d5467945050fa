"""Find the site of each population in the IDs of its individuals, as Wood in Wood_12."""

import re
from collections.abc import Sequence

import numpy as np

from geogenvar.base.arrays import Ints

_WORD = re.compile(r"[^\W\d_]+|\d+")


def carried_sites(ids: Sequence[str], groups: Ints, sites: Sequence[str]) -> Ints:
    """For each group, the position of the site that all its IDs begin or end with; else -1."""
    position = {_words(site): k for k, site in enumerate(sites)}

    def carried(name: str) -> int:
        words = _words(name)
        sizes = range(len(words), 0, -1)
        ends = [*(words[:size] for size in sizes), *(words[-size:] for size in sizes)]
        return next((position[end] for end in ends if end in position and _is_name(end)), -1)

    return _unanimous([carried(name) for name in ids], groups)


def abbreviated_sites(ids: Sequence[str], groups: Ints, sites: Sequence[str]) -> Ints:
    """The same where either name may be cut short, as in WO12. This is only a hint."""
    names = ["".join(_words(site)) for site in sites]

    def abbreviated(name: str) -> int:
        whole, first = "".join(_words(name)), "".join(_words(name)[:1])
        found = [k for k, s in enumerate(names) if s.startswith(first) or whole.startswith(s)]
        return found[0] if len(found) == 1 and first.isalpha() else -1

    found = _unanimous([abbreviated(name) for name in ids], groups)
    # Letters that several groups share, as in ind1 and ind9, say nothing of their sites.
    return np.where((found[:, None] == found).sum(axis=1) > 1, -1, found)


def _words(name: str) -> tuple[str, ...]:
    """Runs of letters and of digits, without regard to case or to zeros on the left."""
    return tuple(word.lstrip("0") or "0" for word in _WORD.findall(name.casefold()))


def _is_name(words: tuple[str, ...]) -> bool:
    return not all(map(str.isdecimal, words))


def _unanimous(found: list[int], groups: Ints) -> Ints:
    own = (set(np.array(found)[groups == group].tolist()) for group in range(groups.max() + 1))
    return np.array([sites.pop() if len(sites) == 1 else -1 for sites in own])
