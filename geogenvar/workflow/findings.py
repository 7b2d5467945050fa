"""The main conclusions of a study: one answer to each question, with its evidence."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.analysis.results import RasterResult, grid_of, length_text
from geogenvar.analysis.tested import within_sites_of
from geogenvar.analysis.wording import in_words, site_verdict
from geogenvar.correlograms.result import Correlogram
from geogenvar.inference.envelopes import untestable
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL, Verdict, judged, significant
from geogenvar.samples.individuals import doubts_of
from geogenvar.variography.fit import VariogramFit, farthest_fitted
from geogenvar.variography.isotropy import MIN_INDIVIDUALS
from geogenvar.workflow.job import Job
from geogenvar.workflow.places import place_of

CANNOT_TELL = "These data cannot tell."
_NOT_TESTED = "It was not tested."


class Finding(NamedTuple):
    """A question and what the data say to it."""

    question: str
    answer: str
    evidence: str
    result: str  # The name of the result whose figure shows it best.
    topic: str = ""  # Its key among a study's verdicts.
    verdict: Verdict | None = None  # None if the question is not one for a test.

    def __str__(self) -> str:
        return f"{self.question} {self.answer} {self.evidence}".strip()


class _Answer(NamedTuple):
    verdict: Verdict | None
    answer: str
    evidence: list[str]
    result: str


def findings_of(job: Job, warnings: Sequence[str]) -> tuple[Finding, ...]:
    """Structure, direction, barriers, rasters, and what needed care."""
    results = {name: entry.result for name, entry in job.entries.items()}
    structure = _structure(results)
    answers = {
        "structure": ("Is there structure, and how far does it reach?", structure),
        "direction": ("Has it a direction?", _direction(results, structure.verdict)),
        "barriers": ("Where is gene flow low?", _barriers(results)),
        "rasters": ("Which rasters matter?", _rasters(results, job)),
        "care": ("What in the data needed care?", _care(results, job, warnings)),
    }
    return tuple(
        Finding(question, answer, " ".join(filter(None, evidence)), result, topic, verdict)
        for topic, (question, (verdict, answer, evidence, result)) in answers.items()
    )


def main_map(job: Job) -> str:
    """The name of the raster that shows most of where gene flow is low."""
    if "gene_flow" in job.entries and _varies(job.entries["gene_flow"].result):
        return "gene_flow"
    return "local_diff" if "local_diff" in job.entries else "diversity"


def _untested(answer: str, reason: str, result: str, *more: str) -> _Answer:
    return _Answer(judged(math.nan, reason=reason), answer, [reason, *more], result)


def _structure(results: dict[str, Any]) -> _Answer:
    """The slope of kinship is the one test of isolation by distance."""
    slope, sites = results.get("kinship_slope"), _among_sites(results.get("correlogram"))
    picture = "kinship_slope"
    if slope is None:
        reason = "The slope of kinship could not be estimated."
        return _untested(CANNOT_TELL, reason, "variogram", sites)
    if not slope.options["permutations"]:
        return _untested(_NOT_TESTED, "Isolation by distance is tested by permutations.", picture)
    fault = untestable(slope.options, LEVEL, slope.p_value)
    if fault or math.isnan(slope.p_value):
        return _untested(CANNOT_TELL, fault or "The slope of kinship has no test.", picture, sites)
    interval = slope.sp - 1.96 * slope.sp_se, slope.sp + 1.96 * slope.sp_se
    verdict = judged(slope.p_value, measure="Sp", effect=slope.sp, interval=interval)
    test = f"(Sp = {slope.sp:.2g}, {p_text(slope.p_value)})."
    if not verdict.shown:
        evidence = f"Kinship does not clearly fall with distance {test}"
        return _Answer(verdict, "No isolation by distance is shown.", [evidence, sites], picture)
    weak = "weak evidence of " if verdict.outcome == "weak" else ""
    evidence = f"Near neighbours are more related than distant ones {test}"
    reach = _reach(results.get("variogram_fit"))
    answer = f"There is {weak}isolation by distance."
    return _Answer(verdict, answer, [evidence, reach, sites], picture)


def _among_sites(correlogram: Correlogram | None) -> str:
    return "" if correlogram is None else site_verdict(within_sites_of(correlogram), LEVEL).strip()


def _reach(fit: VariogramFit | None) -> str:
    if fit is None or fit.status not in ("estimated", "no_sill"):
        return "These data cannot tell how far it reaches."
    farthest = farthest_fitted(fit)
    if fit.status == "no_sill" or fit.practical_range > farthest:
        length = length_text(fit, farthest)
        return f"Differences still grow at {length}, the farthest distance fitted."
    rounded = float(f"{fit.practical_range:.2g}")
    return f"It reaches about {length_text(fit, rounded)}, the range of the variogram."


def _direction(results: dict[str, Any], structure: Verdict | None) -> _Answer:
    axes, picture = results.get("anisotropy"), "directional_variograms"
    if axes is None or not axes.options["permutations"]:
        return _untested(_NOT_TESTED, "Curves by direction differ by chance too.", picture)
    if math.isnan(axes.p_value):
        reason = (
            f"The test of isotropy takes {MIN_INDIVIDUALS} individuals, genets or sites that "
            "differ, spread in two dimensions."
        )
        return _untested(CANNOT_TELL, reason, picture)
    test = f"(test of isotropy, {p_text(axes.p_value)})"
    verdict = judged(axes.p_value, measure="ratio of ranges", effect=axes.ratio)
    if structure is not None and structure.outcome == "not_shown":
        evidence = f"There is no clear structure by distance that could have one {test}."
        verdict = replace(verdict, outcome="not_shown")
        return _Answer(verdict, "No direction is shown.", [evidence], picture)
    if not verdict.shown:
        evidence = f"The directions differ no more than by chance {test}."
        return _Answer(verdict, "No direction is shown.", [evidence], picture)
    evidence = f"Structure differs between directions {test}."
    if not math.isnan(axes.axis):
        evidence = (
            f"Individuals stay alike farthest along {round(axes.axis) % 180}° clockwise from north "
            f"{test}."
        )
    answer = "There is weak evidence of one." if verdict.outcome == "weak" else "Yes."
    return _Answer(verdict, answer, [evidence, "A barrier or a cline can cause this too."], picture)


def _barriers(results: dict[str, Any]) -> _Answer:
    """Only a model that predicts better, or a test, names a place. Every map has highs and lows."""
    flow, test = results.get("gene_flow"), results.get("stationarity")
    zones = None if test is None else test.zones[test.zones["kind"] == "high"]
    tested = ""
    if test is not None and zones is not None:
        tested = "The test of stationarity finds no zone of high differentiation."
        if len(zones):
            inside = test.map.table[["x", "y"]].to_numpy()
            where = place_of(zones.geometry.iloc[:1].get_coordinates().to_numpy(), inside)
            tested = (
                f"The test of stationarity finds high differentiation {where} "
                f"({p_text(zones['p_value'].iloc[0])})."
            )
    cause = "Low density can look like a barrier."
    if flow is not None and _varies(flow):
        (place, *others), lowest = _lowest(flow)
        also = f"It is also low {in_words(others)}." if others else ""
        evidence = (
            f"It falls there to {lowest:.2g} times the typical value. The map predicts held-out "
            "samples better than a uniform landscape does."
        )
        verdict = Verdict(outcome="shown", measure="least relative gene flow", effect=lowest)
        return _Answer(
            verdict, f"It is lowest {place}.", [evidence, also, tested, cause], "gene_flow"
        )
    flat = "No map of gene flow predicts held-out samples clearly better than a uniform landscape."
    flat = "" if flow is None else flat
    if zones is not None and len(zones):
        verdict = Verdict(outcome="weak", p_value=float(zones["p_value"].iloc[0]))
        return _Answer(verdict, f"It may be low {where}.", [tested, flat, cause], "stationarity")
    if flow is None and test is None:
        evidence = (
            "No model of gene flow could be fitted, and no map of differentiation was tested."
        )
        return _untested(CANNOT_TELL, evidence, "local_diff")
    picture = "stationarity" if flow is None else "gene_flow"
    missed = "A weak barrier could be missed."
    return _Answer(
        Verdict(outcome="not_shown"), "No barrier is shown.", [flat, tested, missed], picture
    )


def _varies(surface: Any) -> bool:
    """The map of a study is flat unless it predicts better than a uniform landscape."""
    return bool(np.nanmax(surface.values) - np.nanmin(surface.values) > 1e-9)


def _lowest(flow: RasterResult) -> tuple[list[str], float]:
    """Where the deepest patches of low gene flow are, lowest first, and the least value."""
    from scipy.ndimage import label, minimum

    values, centres = flow.values, grid_of(flow).centres()
    least, typical = np.nanmin(values), np.nanmedian(values)
    patches, count = label(values <= (least + typical) / 2)
    depths = minimum(np.nan_to_num(values), patches, range(1, count + 1))
    deep = [i + 1 for i in np.argsort(depths) if depths[i] <= least + (typical - least) / 4]
    area = centres[np.isfinite(values).ravel()]
    places = dict.fromkeys(place_of(centres[patches.ravel() == i], area) for i in deep)
    return list(places)[:3], float(2**least)


def _rasters(results: dict[str, Any], job: Job) -> _Answer:
    if not job.rasters:
        return _untested(
            "None was given.", "Add some, such as elevation or land cover, to test them.", ""
        )
    if not job.permutations:
        return _untested(_NOT_TESTED, "Rasters are tested by permutations.", "raster_values")
    # Resistance, and then isolation by environment: two questions, with one test each.
    tests = {"gene_flow_effects": "variable", "matrix_regression": "term"}
    evidence, picture, least = [], "", 1.0
    found: list[str] = []
    for name, column in tests.items():
        if name not in results:
            continue
        # The regression's first row is geographic distance.
        rows = results[name].table.iloc[int(column == "term") :].dropna(subset="p_adjusted")
        if rows.empty:
            continue
        shown, least = rows[significant(rows["p_adjusted"])], min(least, rows["p_adjusted"].min())
        picture = name if not picture or (len(shown) and not found) else picture
        found += list(shown[column])
        evidence.append(results[name].summary() if column == "variable" else _beyond(rows, shown))
    if not evidence:
        return _untested(
            CANNOT_TELL, "No raster could be tested; see the warnings.", "raster_values"
        )
    verdict = judged(least)
    if not verdict.shown:
        return _Answer(verdict, "None is shown to matter.", evidence, picture)
    names = in_words(list(dict.fromkeys(f"“{name}”" for name in found)))
    weak = "weak " if verdict.outcome == "weak" else ""
    return _Answer(
        verdict,
        f"There is {weak}evidence for {names}.",
        [*evidence, "That proves no cause."],
        picture,
    )


def _beyond(rows: pd.DataFrame, shown: pd.DataFrame) -> str:
    if shown.empty:
        return (
            "Beyond distance, genetic differences follow no raster "
            f"(least adjusted {p_text(rows['p_adjusted'].min())})."
        )
    terms = [f"{row.term} (adjusted {p_text(row.p_adjusted)})" for row in shown.itertuples()]
    return f"Beyond distance, individuals differ more where they differ in {in_words(terms)}."


def _care(results: dict[str, Any], job: Job, warnings: Sequence[str]) -> _Answer:
    checks = [name for name in ("clones", "missing_calls", "relatives") if name in results]
    evidence = [doubt.text for doubt in doubts_of(job.samples)]
    if "clones" in results:
        count = results["clones"].n_genets
        evidence.append(f"The {len(job.samples):,} samples have {count:,} multilocus genotypes.")
    evidence += [results[name].summary() for name in checks if name != "clones"]
    needs = f"{len(warnings)} warnings need" if len(warnings) > 1 else "One warning needs"
    answer = f"{needs} a look." if warnings else "The analyses gave no warning."
    return _Answer(None, answer, evidence, checks[0] if checks else "")
