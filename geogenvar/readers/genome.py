"""Where the variants of a file lie in the genome."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.genotypes.genotypes import Genotypes


@dataclass
class GenomeMap:
    """Chromosomes and positions, gathered as numbers a block of lines at a time."""

    chromosomes: dict[str, int] = field(default_factory=dict)
    blocks: list[Ints] = field(default_factory=list)

    def add(self, chromosomes: Sequence[str], positions: Sequence[str] | Sequence[bytes]) -> None:
        """A position that is no whole number counts as 0, which PLINK writes for an unknown one."""
        known = self.chromosomes
        numbers = [known.setdefault(name, len(known)) for name in chromosomes]
        at = [int(it) if it.isascii() and it.isdigit() and len(it) < 19 else 0 for it in positions]
        self.blocks.append(np.array([numbers, at], np.int64))

    def placed(self, genotypes: Genotypes) -> Genotypes:
        """The genotypes with their map, unless most loci have no place on it."""
        numbers, at = np.hstack(self.blocks)
        if (at > 0).mean() < 0.5:
            return genotypes
        names = pd.Categorical.from_codes(numbers, pd.Index(list(self.chromosomes)))
        return replace(genotypes, genome=pd.DataFrame({"chromosome": names, "position": at}))
