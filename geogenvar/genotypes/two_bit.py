"""Diploid calls at two alleles, four to a byte as in PLINK's .bed, in memory or in their file."""

import os
from dataclasses import dataclass, replace

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import LimitError
from geogenvar.base.runtime import map_tasks, memory_budget
from geogenvar.genotypes.checked_file import CheckedFile

_CALLS_AT_ONCE = 2**22
# Calls are unpacked for good if the budget is this many times their number.
_UNPACKED_SHARE = 16
# The four calls in each byte, lowest bits first. The bits 01 are a missing call, which is code 0.
_CODES = np.array([1, 0, 2, 3], np.uint8)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]


@dataclass(frozen=True, eq=False)
class TwoBitCalls:
    """Some loci and individuals of a table of bytes with a row for each locus.

    A call's code is 0 if it is missing, else 1 and its copies of the second allele.
    """

    rows: Ints | CheckedFile
    width: int  # The individuals in a row.
    loci: Ints | None = None
    individuals: Ints | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """Loci and individuals."""
        return (
            self.rows.shape[0] if self.loci is None else len(self.loci),
            self.width if self.individuals is None else len(self.individuals),
        )

    @property
    def on_disk(self) -> bool:
        """Whether the calls are read from their file each time."""
        return isinstance(self.rows, CheckedFile)

    @property
    def is_small(self) -> bool:
        """Whether the calls, once unpacked, take little of the memory budget."""
        return _UNPACKED_SHARE * self.shape[0] * self.shape[1] <= memory_budget()

    def take(self, individuals: Ints | None, loci: Ints | None) -> "TwoBitCalls":
        """Select individuals, loci or both by position, and read nothing."""
        return replace(
            self,
            loci=_within(self.loci, loci, self.shape[0]),
            individuals=_within(self.individuals, individuals, self.width),
        )

    def unpacked(self) -> Ints:
        """All codes, shaped (loci, individuals)."""
        check_genotype_memory(self.shape[0] * self.shape[1])
        codes = np.empty(self.shape, np.uint8)
        map_tasks(self._fill, codes, self._runs(), local=True)
        return codes

    def block(self, loci: slice | Ints, individuals: Ints | None = None) -> Ints:
        """The codes of some loci, shaped (loci, individuals)."""
        packed, chosen = self._packed(loci), _within(self.individuals, individuals, self.width)
        if chosen is None:
            codes = _CODES.view(np.uint32).ravel().take(packed).view(np.uint8)
            return np.ascontiguousarray(codes[:, : self.width])
        bits = packed.take(chosen >> 2, axis=1) >> (2 * (chosen & 3)).astype(np.uint8) & 3
        return bits ^ (bits < 2)

    def totals(self) -> Ints:
        """How many calls have each code, shaped (loci, 4)."""
        return np.concatenate(map_tasks(TwoBitCalls._totals, self, self._runs(), local=True))

    def _totals(self, loci: slice) -> Ints:
        if self.individuals is not None:
            codes = self.block(loci)
            return np.stack([(codes == k).sum(axis=1, dtype=np.int32) for k in range(4)], axis=1)
        packed = self._packed(loci)
        padded = np.zeros((len(packed), -(-self.width // 32) * 8), np.uint8)
        padded[:, : packed.shape[1]] = packed
        real = np.arange(8 * padded.shape[1])
        lower = np.packbits((real % 2 == 0) & (real < 2 * self.width), bitorder="little")
        words, mask = padded.view("<u8"), lower.view("<u8")
        low, high = words & mask, words >> 1 & mask
        lows, highs, both = (
            np.bitwise_count(bits).sum(axis=1, dtype=np.int32) for bits in (low, high, low & high)
        )
        return np.stack([lows - both, self.width - lows - highs + both, highs - both, both], axis=1)

    def _packed(self, loci: slice | Ints) -> Ints:
        if self.loci is not None:
            return self.rows[self.loci[loci]]
        if isinstance(self.rows, CheckedFile):
            if isinstance(loci, slice):
                loci = np.arange(*loci.indices(self.shape[0]))
            return self.rows[loci]
        return self.rows[loci]

    def _runs(self) -> list[slice]:
        step = max(1, _CALLS_AT_ONCE // max(self.width, self.shape[1]))
        return [slice(start, start + step) for start in range(0, self.shape[0], step)]

    def _fill(self, codes: Ints, loci: slice) -> None:
        codes[loci] = self.block(loci)


def _within(earlier: Ints | None, chosen: Ints | None, size: int) -> Ints | None:
    """The positions in the whole of a selection from an `earlier` selection."""
    if chosen is None:
        return earlier
    return (np.arange(size) if earlier is None else earlier)[chosen]


def check_genotype_memory(size: int) -> None:
    """Refuse genotypes that this machine cannot hold. They come on top of the memory budget."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows refuses the allocation itself.
        return
    if size > installed:
        raise LimitError(
            f"The genotypes need {size / 1e9:,.1f} GB or more, and this machine has "
            f"{installed / 1e9:,.1f} GB. Thin the variants first, with PLINK or bcftools."
        )
