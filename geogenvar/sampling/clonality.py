"""The `clones` option, which every analysis understands and records in the same way."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import warn
from geogenvar.samples.genets import (
    beyond_chance,
    find_genets,
    may_be_inbred_lines,
    representatives,
)
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike, labels_of, recorded_labels
from geogenvar.samples.samples import Samples

ClonesLike: TypeAlias = bool | LabelsLike
# The option of an analysis that describes the samples: without it, every sample counts.
ClonesIfAsked: TypeAlias = ClonesLike | None
REPEATS = (
    "repeat the genotype of another, too many for chance. They are clones or repeated samples, so "
    "each genotype counts once. Give `clones=False` to count every sample, as other programs do."
)


def repeated_unit(option: object) -> str:
    """What counts once. Only the user can say that it is a genet, and no animal sampled twice."""
    return "genet" if isinstance(option, str) else "multilocus genotype"


class Clonality(NamedTuple):
    """Which samples are one genet."""

    genets: Ints | None  # Numbered from 0. None if every sample counts in full.
    option: bool | str  # What a result records.

    @classmethod
    def of(cls, samples: Samples, clones: ClonesLike | None) -> "Clonality":
        """Understand False or None, True, a column's name, or a label for each sample."""
        option = recorded_labels(clones)
        if isinstance(option, str):
            return cls(labels_of(samples, clones, "clones", "genet"), option)
        return cls(find_genets(genotypes_of(samples)).labels if option else None, option)

    @classmethod
    def decided(
        cls, samples: Samples, clones: ClonesLike | None, announce: bool = True
    ) -> "Clonality":
        """As `of`, but None lets the data decide. The numbers then change, so that is announced."""
        if clones is not None:
            return cls.of(samples, clones)
        genets = find_genets(genotypes_of(samples)).labels
        if not beyond_chance(genotypes_of(samples), genets):
            return NO_CLONES
        count = f"{len(samples) - genets.max() - 1:,} of {len(samples):,} samples"
        if may_be_inbred_lines(genotypes_of(samples), genets):
            warn(
                f"{count} repeat the genotype of another. The population is inbred and the repeats "
                "are mostly homozygous, so they may be inbred lines and are not taken for clones. "
                "Give `clones=True` if they are clones."
            )
            return NO_CLONES
        if announce:
            warn(f"{count} {REPEATS}")
        return cls(genets, True)

    def among(self, rows: Ints) -> "Clonality":
        """The genets of some of the samples."""
        if self.genets is None:
            return self
        return self._replace(genets=pd.factorize(self.genets[rows])[0])

    def one_of_each_genet(self, xy: Floats, usable: Flags | None = None) -> Ints:
        """The usable samples or, if there are genets, the central usable sample of each."""
        rows = np.arange(len(xy)) if usable is None else np.flatnonzero(usable)
        genets = self.among(rows).genets
        return rows if genets is None else rows[representatives(genets, xy[rows])]


NO_CLONES = Clonality(None, False)
