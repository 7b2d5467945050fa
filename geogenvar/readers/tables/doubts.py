"""Point out genotypes that were read as they are written, but probably mean something else."""

import re

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import warn
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import Call

_NINES = ("999", "9999", "99999", "999999")
_RAW_SIZE = re.compile(r"\d{2,}\.\d+")


def check_meanings(index: Ints, meanings: list[Call], by_column: bool) -> None:
    """`index` gives each cell's call among `meanings`; `by_column`, that each copy had a column."""
    uses = calls.uses(index, len(meanings))
    typed = [[allele for allele in call if allele is not None] for call in meanings]
    labels = {allele for call in typed for allele in call}
    if nines := next((code for code in _NINES if code in labels), None):
        warn(f"{nines} was read as an allele. If it marks a missing one, give `missing={nines}`.")
    raw = uses[[any(map(_RAW_SIZE.fullmatch, call)) for call in typed]].sum()
    if raw > uses[[bool(call) for call in typed]].sum() / 2:
        warn(
            "Most alleles have decimals, as raw fragment sizes do, and each size was read as an "
            "allele of its own. Bin the sizes into alleles first."
        )
    if by_column and all(len(call) == 2 for call in meanings):
        lone = uses[[len(call) == 1 for call in typed]].sum()
        doubled = uses[[len(call) == 2 and call[0] == call[1] for call in typed]].sum()
        if lone > max(2, 5 * doubled):
            warn(
                f"{lone:,} calls have one allele and {doubled:,} are homozygotes. The former were "
                "read as half missing. If they are homozygotes, write the allele in both columns."
            )
