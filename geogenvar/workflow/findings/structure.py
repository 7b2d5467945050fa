"""The finding on isolation by distance."""

import math

from geogenvar.analysis.results import length_text
from geogenvar.analysis.tested import within_sites_of
from geogenvar.analysis.wording import site_verdict
from geogenvar.correlograms.result import Correlogram
from geogenvar.inference.envelopes import untestable
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL, judged
from geogenvar.variography.fit import VariogramFit, farthest_fitted
from geogenvar.workflow.findings.finding import Answer, Facts, untested

QUESTION = "Is there structure, and how far does it reach?"
_CANNOT_TELL = "These data cannot tell whether there is isolation by distance."


def answer(facts: Facts) -> Answer:
    """The slope of kinship is the one test of isolation by distance."""
    results = facts.results
    slope, sites = results.get("kinship_slope"), _among_sites(results.get("correlogram"))
    picture = "kinship_slope"
    if slope is None:
        reason = "The slope of kinship could not be estimated."
        return untested(_CANNOT_TELL, reason, "variogram", sites)
    if not slope.options["permutations"]:
        return untested(
            "Isolation by distance was not tested.", "That takes permutations.", picture
        )
    fault = untestable(slope.options, LEVEL, slope.p_value)
    if fault or math.isnan(slope.p_value):
        return untested(_CANNOT_TELL, fault or "The slope of kinship has no test.", picture, sites)
    interval = slope.sp - 1.96 * slope.sp_se, slope.sp + 1.96 * slope.sp_se
    verdict = judged(
        slope.p_value, measure="Sp", effect=slope.sp, interval=interval, detectable=slope.detectable
    )
    test = f"(Sp = {slope.sp:.2g}, {p_text(slope.p_value)})."
    if not verdict.shown:
        evidence = f"Kinship does not clearly fall with distance {test}"
        least = f"These data would usually show an Sp of {slope.detectable:.2g}."
        return Answer(
            verdict, "No isolation by distance is shown.", [evidence, least, sites], picture
        )
    weak = "weak evidence of " if verdict.outcome == "weak" else ""
    evidence = f"Near neighbours are more related than distant ones {test}"
    reach = _reach(results.get("variogram_fit"))
    answer = f"There is {weak}isolation by distance."
    return Answer(verdict, answer, [evidence, reach, sites], picture)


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
