"""Options with a number for each locus, and allele sizes in repeats."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, SupportsArray
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.genotypes.genotypes import Genotypes

# One number for all loci, one for each, or a mapping by name.
ByLocus: TypeAlias = float | Sequence[float] | Mapping[str, float] | SupportsArray
# No microsatellite has this many repeats in its shortest allele.
_FRAGMENT_LENGTH = 60


def by_locus(option: str, given: Any, genotypes: Genotypes) -> Floats:
    """A number of 0 or more for each locus, from one number, a list, or a mapping by name."""
    if isinstance(given, Mapping | pd.Series):
        unknown, absent = (
            set(given.keys()) - set(genotypes.loci),
            set(genotypes.loci) - {*given.keys()},
        )
        if unknown or absent:
            fault = (
                f"names the unknown loci {format_names(unknown)}"
                if unknown
                else f"lacks {format_names(absent)}"
            )
            raise InputError(
                f"`{option}=` {fault}. The loci are {format_names(genotypes.loci, 12)}."
            )
        given = [given[locus] for locus in genotypes.loci]
    try:
        numbers = np.broadcast_to(np.array(given, float), genotypes.n_loci)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(
            f"`{option}=` must be one number, or one for each of the {genotypes.n_loci:,} loci, "
            "and none negative."
        )
    return numbers


def repeat_counts(genotypes: Genotypes, motif: Any) -> Floats:
    """Each allele's size in repeats, counted from its locus's shortest allele."""
    labels = [label for alleles in genotypes.alleles for label in alleles]
    sizes = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").to_numpy(float)
    locus = genotypes.allele_locus
    if not np.isfinite(sizes).all():
        first = int(np.isfinite(sizes).argmin())
        raise InputError(
            f"Allele sizes must be numbers, and locus {genotypes.loci[locus[first]]!r} has the "
            f"allele {labels[first]!r}. Use a statistic of allele identity, such as gene diversity."
        )
    shortest = np.full(genotypes.n_loci, np.inf)
    np.minimum.at(shortest, locus, sizes)
    if motif is None and (shortest[locus] >= _FRAGMENT_LENGTH).any():
        warn(
            "The alleles look like fragment lengths, but were taken as repeat counts. Give the "
            "length of the repeat with `motif=`, or `motif=1` to work in base pairs."
        )
    lengths = by_locus("motif", 1 if motif is None else motif, genotypes)
    if not lengths.all():
        raise InputError("`motif=` is the length of a repeat, so it must be above zero.")
    return (sizes - shortest[locus]) / lengths[locus]
