"""Put genotypes from another source in the samples' terms, by the names of loci and alleles."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.genotypes.genotypes import MISSING, Genotypes

_FEWEST_LOCI = 4
_NEW = -3
# From so many gene copies, a locus with hardly a known allele is coded otherwise.
_COPIES_TO_TELL = 8


class Matched(NamedTuple):
    """Unknowns, at the loci that they share with the samples."""

    ids: list[str]
    genotypes: Genotypes  # With the samples' alleles. Any other is an untyped copy.
    loci: Ints  # Among the samples' loci.
    is_foreign: Flags  # Has far more new alleles than a sample has of its own.
    sources: tuple[Path, ...]

    @classmethod
    def of(
        cls, ids: list[str], unknown: Genotypes, known: Genotypes, sources: tuple[Path, ...] = ()
    ) -> "Matched":
        """Refuse unknowns that share too few loci, or whose alleles are coded otherwise."""
        theirs = pd.Index(unknown.loci).get_indexer(known.loci)
        loci = np.flatnonzero(theirs >= 0)
        if len(loci) < _FEWEST_LOCI:
            raise InputError(
                f"The unknowns share {len(loci)} loci with the samples, and {_FEWEST_LOCI} are "
                f"needed. Theirs are named {format_names(unknown.loci)}, and the samples' "
                f"{format_names(known.loci)}. Name them alike."
            )
        if unknown.dominant != known.dominant:
            raise InputError(
                "Of the unknowns and the samples, only one was read as dominant bands. Write both "
                "in one coding."
            )
        if len(loci) < known.n_loci:
            warn(
                f"Only {len(loci):,} of {known.n_loci:,} loci are used: the unknowns lack the rest."
            )
        unknown, known = unknown.take(loci=theirs[loci]), known.take(loci=loci)
        calls, counts = _recoded(unknown, known), known.tally().counts
        typed, new = (calls >= 0) | (calls == _NEW), calls == _NEW
        _check_labels(typed.sum(axis=(0, 2)), new.sum(axis=(0, 2)), unknown, known)
        if (few := typed.any(axis=2).sum(axis=1) < _FEWEST_LOCI).any():
            raise InputError(
                f"These unknowns are typed at under {_FEWEST_LOCI} of the samples' loci: "
                f"{format_names(np.array(ids)[few])}. Remove them, or type more loci."
            )
        calls[new] = MISSING
        genotypes = Genotypes.from_calls(calls, known.loci, known.alleles, known.dominant)
        _check_direction(genotypes, known)
        # Good and Turing's chance of a new allele, doubled since some places have more.
        rate = min(1.0, 2 * (np.sum(counts == 1) + 1) / counts.sum())
        foreign = bdtrc(new.any(axis=2).sum(axis=1) - 1, typed.sum(axis=(1, 2)), rate) < 1e-4
        return cls(ids, genotypes, loci, foreign, sources)


def _recoded(unknown: Genotypes, known: Genotypes) -> Ints:
    """(individuals, loci, ploidy): the number of each allele among the samples', or `_NEW`."""
    seen, numbers = known.tally().counts > 0, []
    for labels, others, start in zip(known.alleles, unknown.alleles, known.offsets, strict=False):
        number = {_plain(label): k for k, label in enumerate(labels) if seen[start + k]}
        numbers += [number.get(_plain(label), _NEW) for label in others]
    calls = unknown.patterns[unknown.codes.T]
    place = np.minimum(unknown.offsets[:-1, None] + calls.clip(0), len(numbers))
    return np.where(calls >= 0, np.array([*numbers, _NEW], np.int32)[place], calls)


def _plain(label: str) -> str:
    """So that 098 is 98."""
    return (label.lstrip("0") or "0").upper()


def _check_labels(copies: Ints, new: Ints, unknown: Genotypes, known: Genotypes) -> None:
    strange = (new > 0.9 * copies) & (copies >= _COPIES_TO_TELL)
    if new.sum() > copies.sum() / 2:
        strange = new > copies / 2
    # A second allele may well be new where the samples have only one.
    strange &= known.per_locus(known.tally().counts > 0) > 1
    if strange.any():
        first = int(strange.argmax())
        raise InputError(
            "The unknowns' alleles are not those of the samples at "
            f"{format_names(np.array(known.loci)[strange])}. At the first they have "
            f"{format_names(unknown.alleles[first])}, and the samples "
            f"{format_names(known.alleles[first])}. Code both alike, or remove those loci."
        )


def _check_direction(unknown: Genotypes, known: Genotypes) -> None:
    """Counts of the other allele have the right labels, and mirrored frequencies."""

    def leaning(genotypes: Genotypes) -> Floats:
        tally = genotypes.tally()
        copies = tally.copies[known.allele_locus]
        return (tally.counts - copies / 2) / np.maximum(copies, 1)

    agreement = known.per_locus(leaning(unknown) * leaning(known))[np.diff(known.offsets) == 2]
    if agreement.sum() < -3 * np.sqrt(np.square(agreement).sum()):
        raise InputError(
            "The alleles that are common in the samples are rare in the unknowns, so the two "
            "probably count opposite alleles. Export both from one file, or with named alleles."
        )
