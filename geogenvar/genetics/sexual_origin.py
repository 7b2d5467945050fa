"""The chance that sexual reproduction repeats a multilocus genotype (Parks and Werth 1993)."""

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.genetics.heterozygosity import LocusDiversity, inbreeding
from geogenvar.genotypes.genotypes import Genotypes

# At 1, a heterozygote that was found would be impossible.
_MOST_INBRED = 0.999


def sexual_chances(genotypes: Genotypes, genets: Ints) -> tuple[dict[str, Floats], float]:
    """Each sample's `p_gen` and `p_sex`, without and with inbreeding, and the F_IS used.

    Frequencies and F_IS are those of the genets, each shown by its most complete sample.
    """
    whole = genotypes.pattern_is_whole
    typed = sum(whole[genotypes.block(run)].sum(axis=0) for run in genotypes.blocks(2000))
    order = np.lexsort((-np.asarray(typed), genets))
    loci = LocusDiversity.of(genotypes.take(order[np.unique(genets[order], return_index=True)[1]]))
    # An allele that only a mistyped sample has counts as one copy.
    counts = np.maximum(loci.counts, 1)
    frequencies = np.nan_to_num(ratio(counts, loci.copies[genotypes.allele_locus]), nan=1)
    f_is = float(np.clip(np.nan_to_num(inbreeding(loci, 0.95, 1)[0]), 0, _MOST_INBRED))
    columns = {}
    for suffix, f in (("", 0.0), ("_inbred", f_is)):
        calls = (genotypes.codes, genotypes.patterns, whole, genotypes.offsets)
        columns[f"p_gen{suffix}"] = chance = np.minimum(1, _chances(*calls, frequencies, f))
        logs = np.log1p(-chance, out=np.full(len(chance), -np.inf), where=chance < 1)
        columns[f"p_sex{suffix}"] = 0 - np.expm1(len(genets) * logs)
    return columns, f_is


@kernel
def _chances(
    codes: Ints, patterns: Ints, whole: Ints, offsets: Ints, frequencies: Floats, f: float
) -> Floats:
    """Draw each call's copies in turn. With inbreeding, a copy may repeat an earlier one."""
    chances, own = np.ones(codes.shape[1]), np.empty(len(patterns))
    for locus in range(len(codes)):
        own[:] = -1
        for i, code in enumerate(codes[locus]):
            if own[code] < 0:
                own[code], same = 1.0, 0
                for k, allele in enumerate(patterns[code]):
                    if whole[code] and allele >= 0:
                        same = same + 1 if k and allele == patterns[code, k - 1] else 0
                        p = (1 - f) * frequencies[offsets[locus] + allele] + f * same
                        own[code] *= p / (1 - f + f * k) * (k + 1) / (same + 1)
            chances[i] *= own[code]
    return chances
