"""Whole matrices of pair values on many loci: computed quickly, and once for all analyses."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable

from geogenvar.base.arrays import Floats, frozen
from geogenvar.base.runtime import memory_budget
from geogenvar.genotypes.genotypes import Genotypes

# On fewer loci a value is computed about as fast as it is looked up.
_MANY_LOCI = 200
_MOST_KEPT = 6
# The share of the memory budget that one kept matrix may take.
_SHARE = 1 / 16

_kept: OrderedDict[tuple[int, Hashable], Floats] = OrderedDict()
_lock = threading.RLock()


def worth_keeping(genotypes: Genotypes) -> bool:
    """Whether pair values on these genotypes are costly, and their matrix is small."""
    return genotypes.n_loci >= _MANY_LOCI and 8 * len(genotypes) ** 2 <= _SHARE * memory_budget()


def kept_matrix(genotypes: Genotypes, key: Hashable, compute: Callable[[], Floats]) -> Floats:
    """The last few matrices are kept for as long as their genotypes live, which never change."""
    name = (id(genotypes), key)
    with _lock:
        if name in _kept:
            _kept.move_to_end(name)
            return _kept[name]
    matrix = frozen(compute())
    with _lock:
        _kept[name] = matrix
        weakref.finalize(genotypes, _forget, name)
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
    return matrix


def _forget(name: tuple[int, Hashable]) -> None:
    with _lock:
        _kept.pop(name, None)
