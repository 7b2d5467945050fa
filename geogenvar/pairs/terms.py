"""The terms of a pair value that is a sum of products; `geogenvar.pairs.products` has the formula.

Nothing numerical is imported, so that the command line can read the records that build these.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from geogenvar.base.arrays import Floats, Ints


class Terms(NamedTuple):
    """The terms of the formula for some individuals and a run of loci.

    `features` and `own` must be 0 where an individual is not typed.
    """

    features: Floats  # x: (individuals, features)
    locus: Ints  # (features,): each one's locus within the run
    coefficient: Floats | float  # c: (features,)
    norm: Floats | float = 1.0  # (loci,)
    own: Floats | None = None  # (individuals, loci)
    constant: Floats | float = 0.0  # (loci,)
