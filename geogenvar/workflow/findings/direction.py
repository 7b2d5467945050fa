"""The finding on anisotropy."""

import math
from dataclasses import replace

from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import STRONG, judged, significant
from geogenvar.migration.surface import varies
from geogenvar.variography.anisotropy import ratio_in_reach
from geogenvar.variography.isotropy import MIN_INDIVIDUALS
from geogenvar.workflow.findings.finding import Answer, Facts, untested

QUESTION = "Has it a direction?"
_CANNOT_TELL = "These data cannot tell whether structure has a direction."
_NONE = "No direction is shown."
_AXES = ("north–south", "north-east–south-west", "east–west", "north-west–south-east")


def answer(facts: Facts) -> Answer:
    """The test of isotropy decides, unless uneven gene flow could explain what it finds."""
    axes, picture = facts.results.get("anisotropy"), "directional_variograms"
    if not facts.job.permutations:
        return untested("Direction was not tested.", "That takes permutations.", picture)
    if axes is None or math.isnan(axes.p_value):
        reason = (
            f"The test of isotropy takes {MIN_INDIVIDUALS} individuals, genets or sites that "
            "differ, spread in two dimensions on a plane."
        )
        return untested(_CANNOT_TELL, reason, picture)
    test, structure = f"(test of isotropy, {p_text(axes.p_value)})", facts.verdicts["structure"]
    verdict = judged(
        axes.p_value, measure="ratio of ranges", effect=axes.ratio, detectable=axes.detectable
    )
    if structure is not None and structure.outcome == "not_shown":
        reason = "There is no clear structure by distance that could have one."
        return untested(_CANNOT_TELL, reason, picture)
    if not verdict.shown:
        evidence = f"The directions differ no more than by chance {test}."
        least = ratio_in_reach(axes.detectable)
        if axes.detectable == math.inf:
            verdict = replace(verdict, outcome="untestable", reason=least)
            return Answer(verdict, _CANNOT_TELL, [evidence, least], picture)
        return Answer(verdict, _NONE, [evidence, least], picture)
    claim, evidence = "structure depends on direction", f"The directions differ {test}."
    if not math.isnan(axes.bearing):
        claim = f"relatedness reaches farthest {_AXES[round(axes.bearing / 45) % 4]}"
        evidence = (
            f"Individuals stay alike farthest along {round(axes.bearing) % 180}° clockwise from "
            f"north {test}."
        )
    beside = ""
    if "gene_flow" in facts.results and varies(facts.results["gene_flow"]):
        side = facts.results.get("anisotropy_beside_barrier")
        # There are two sides, and the one with the lesser p-value was kept. It may hold another
        # barrier, so weak evidence will not do.
        if side is None or not significant(2 * side.p_value, STRONG):
            reason = (
                "But a barrier alone can make directions differ, and on neither side of the "
                "lowest gene flow is a direction clearly shown."
            )
            headline = "These data cannot tell a direction from the effect of a barrier."
            return Answer(judged(math.nan, reason=reason), headline, [evidence, reason], picture)
        beside = f"That holds on one side of the lowest gene flow too ({p_text(side.p_value)})."
    headline = f"{claim.capitalize()}."
    if verdict.outcome == "weak":
        headline = f"There is weak evidence that {claim}."
    return Answer(verdict, headline, [evidence, beside, "A cline can cause this too."], picture)
