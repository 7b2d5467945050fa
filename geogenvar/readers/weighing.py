"""Choose among the readings of a file, or refuse it where two remain."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geogenvar.base.errors import InputError, holding_warnings, warn
from geogenvar.genotypes.genotypes import UNTYPED, Genotypes
from geogenvar.readers.parsed import Parsed
from geogenvar.readers.readings import Clue, Reading

DECISIVE = 2


@dataclass
class _Trial:
    reading: Reading
    parsed: Parsed | None = None
    error: InputError | None = None
    fits: bool = False  # It was read, and its individuals can be given their positions.
    warnings: list[str] = field(default_factory=list)


def choose(
    readings: list[Reading], parse: Callable[[Reading], Parsed], fits: Callable[[Parsed], bool]
) -> tuple[Reading, Parsed, list[str]]:
    """The reading that the evidence favours, its result, and the reasons.

    A reading that fails is passed over, unless the evidence for it is decisive: then the file or
    its coordinates have a fault, which no other reading may hide.
    """
    trials: list[_Trial] = []
    for reading in sorted(readings, key=lambda reading: -reading.points):
        standing = [t.reading.points for t in trials if t.fits or not t.reading.tentative]
        if not standing or reading.points > max(standing) - DECISIVE:
            trials.append(_tried(reading, parse, fits))
    firm = [trial for trial in trials if trial.fits or not trial.reading.tentative] or trials
    usable = [trial for trial in _leaders(firm) if trial.fits]
    if len(usable) > 1:
        raise InputError(_dilemma(usable))
    read = [trial for trial in _leaders(trials) if trial.parsed is not None]
    best = max(_leaders(firm), key=lambda trial: trial.reading.points)
    chosen = usable[0] if usable else read[0] if read and best.parsed is not None else best
    for message in dict.fromkeys(chosen.warnings):
        warn(message)
    if chosen.parsed is None:
        assert chosen.error is not None
        raise chosen.error
    clues = sorted(chosen.reading.clues, key=lambda clue: -clue.points)
    reasons = [clue.reason for clue in clues[:3] if clue.points > 0]
    others = [t.reading for t in trials if t is not chosen] + [
        r for r in readings if r.points < chosen.reading.points
    ]
    reasons += [clue.reason for other in others for clue in other.clues if clue.points < -2]
    if chosen.fits and any(trial.parsed is not None and not trial.fits for trial in trials):
        reasons.append("no other reading fits the coordinates")
    elif not chosen.fits and len(read) > 1:
        reasons.append("another reading is as likely, until coordinates decide")
    return chosen.reading, chosen.parsed, list(dict.fromkeys(reasons))


def _leaders(trials: list[_Trial]) -> list[_Trial]:
    most = max(trial.reading.points for trial in trials)
    return [trial for trial in trials if trial.reading.points > most - DECISIVE]


def _tried(
    reading: Reading, parse: Callable[[Reading], Parsed], fits: Callable[[Parsed], bool]
) -> _Trial:
    with holding_warnings() as warnings:
        try:
            parsed = parse(reading)
        except InputError as error:
            return _Trial(reading, error=error, warnings=warnings)
    against = objections(parsed.genotypes)
    warnings += [
        f"As the file was read, {reason}. Check that, and `loci=`, `coding=` and `ploidy=`."
        for reason in against
    ]
    with holding_warnings():
        placed = fits(parsed)
    reading = reading.given(*(Clue(-3, reason) for reason in against))
    return _Trial(reading, parsed, None, placed, warnings)


def objections(genotypes: Genotypes) -> list[str]:
    """What a geneticist would not believe of a result."""
    found = []
    ploidy = genotypes.patterns.shape[1]
    if ploidy in (5, 7) or ploidy > 8:
        found.append(f"the ploidy is {ploidy}")
    first = genotypes.alleles[:200]
    if ploidy > 1 and 2 * sum(own == ("0", "1", "2", "9") for own in first) > len(first):
        found.append("most loci have the alleles 0, 1, 2 and 9")
    for locus in dict.fromkeys([0, genotypes.n_loci - 1] * bool(genotypes.n_loci)):
        codes = genotypes.codes[locus]
        unique = len(np.unique(codes)) == len(codes) >= 20 and (codes != UNTYPED).all()
        if unique and len(genotypes.alleles[locus]) >= len(codes):
            found.append(f"each individual has an allele of its own at {genotypes.loci[locus]!r}")
    return found


def _dilemma(trials: list[_Trial]) -> str:
    choices = []
    for trial in trials:
        assert trial.parsed is not None
        reading, genotypes = trial.reading, trial.parsed.genotypes
        options = {"format": reading.format} | reading.options | reading.hint
        flags = " ".join(f"`{name}={value}`" for name, value in options.items())
        kind = "bands" if genotypes.dominant else f"loci of ploidy {genotypes.patterns.shape[1]}"
        choices.append(
            f"For {len(genotypes):,} individuals by {genotypes.n_loci:,} {kind}, give {flags}."
        )
    return f"It can be read in {len(trials)} ways, and nothing in it decides. {' '.join(choices)}"
