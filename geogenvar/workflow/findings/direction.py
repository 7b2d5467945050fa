"""The finding on anisotropy."""

import math
from dataclasses import replace

from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import judged
from geogenvar.variography.isotropy import MIN_INDIVIDUALS
from geogenvar.workflow.findings.finding import CANNOT_TELL, NOT_TESTED, Answer, Facts, untested

QUESTION = "Has it a direction?"


def answer(facts: Facts) -> Answer:
    """The test of isotropy decides."""
    results, structure = facts.results, facts.verdicts["structure"]
    axes, picture = results.get("anisotropy"), "directional_variograms"
    if axes is None or not axes.options["permutations"]:
        return untested(NOT_TESTED, "Curves by direction differ by chance too.", picture)
    if math.isnan(axes.p_value):
        reason = (
            f"The test of isotropy takes {MIN_INDIVIDUALS} individuals, genets or sites that "
            "differ, spread in two dimensions."
        )
        return untested(CANNOT_TELL, reason, picture)
    test = f"(test of isotropy, {p_text(axes.p_value)})"
    verdict = judged(axes.p_value, measure="ratio of ranges", effect=axes.ratio)
    if structure is not None and structure.outcome == "not_shown":
        evidence = f"There is no clear structure by distance that could have one {test}."
        verdict = replace(verdict, outcome="not_shown")
        return Answer(verdict, "No direction is shown.", [evidence], picture)
    if not verdict.shown:
        evidence = f"The directions differ no more than by chance {test}."
        return Answer(verdict, "No direction is shown.", [evidence], picture)
    evidence = f"Structure differs between directions {test}."
    if not math.isnan(axes.axis):
        evidence = (
            f"Individuals stay alike farthest along {round(axes.axis) % 180}° clockwise from north "
            f"{test}."
        )
    answer = "There is weak evidence of one." if verdict.outcome == "weak" else "Yes."
    return Answer(verdict, answer, [evidence, "A barrier or a cline can cause this too."], picture)
