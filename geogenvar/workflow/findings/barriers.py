"""The finding on where gene flow is low."""

import math
from dataclasses import replace

import numpy as np

from geogenvar.analysis.results import RasterResult, grid_of
from geogenvar.analysis.wording import counted, in_words
from geogenvar.base.arrays import Flags, Floats
from geogenvar.borders.barrier_result import barrier_verdicts
from geogenvar.borders.population_result import population_verdict
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import Verdict
from geogenvar.migration.result import could_show
from geogenvar.migration.surface import Z_95, clearest_low, detectable_of, varies
from geogenvar.workflow.findings.finding import Answer, Facts, untested
from geogenvar.workflow.job import Job
from geogenvar.workflow.places import band_axis, place_of

QUESTION = "Where is gene flow low?"
_CANNOT_TELL = "These data cannot tell whether there is a barrier."
_CAUSE = "Low density can look like a barrier."
_BETTER = "The map predicts held-out samples better than a uniform landscape does."
_FLAT = "No map of gene flow predicts held-out samples clearly better than a uniform landscape."
_MOST_PLACES = 3


def answer(facts: Facts) -> Answer:
    """One verdict, from the user's lines, the borders between populations, and the maps.

    Whichever shows a barrier most surely gives the headline. The others are less sensitive or ask
    of other places, so what they do not show is said beside it, and contradicts nothing.
    """
    maps, lines, borders = _of_maps(facts), _of_lines(facts), _of_borders(facts)
    answers = [found for found in (lines, maps, borders) if found is not None]
    sure = [found for found in answers if found.verdict and found.verdict.shown]
    if not sure:
        if lines is not None and maps.verdict and maps.verdict.outcome == "untestable":
            maps, lines = lines, maps._replace(evidence=[f"Elsewhere, {_after_comma(maps.answer)}"])
        return maps._replace(evidence=[*maps.evidence, *(lines.evidence if lines else ())])
    main = min(sure, key=lambda found: found.verdict is None or found.verdict.outcome != "shown")
    evidence = list(main.evidence)
    for found in answers:
        if found is lines and found is not main:
            evidence += found.evidence
        elif found is not main and found in sure:
            evidence.append(found.answer)
        elif found is not main and "gene_flow" in facts.results:
            evidence.append("The map of gene flow is a less sensitive test, and shows no place.")
    return main._replace(evidence=evidence)


def _after_comma(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _of_lines(facts: Facts) -> Answer | None:
    if (test := facts.results.get("barriers")) is None:
        return None
    verdicts, table = (
        barrier_verdicts(test),
        test.table.sort_values(["p_adjusted", "strength"], ascending=[True, False]),
    )
    verdict, evidence = verdicts[table["barrier"].iloc[0]], [test.summary()]
    if not verdict.shown:
        headline = "No barrier is shown at the lines that were given."
        untestable = verdict.outcome == "untestable"
        return Answer(verdict, _CANNOT_TELL if untestable else headline, evidence, "barriers")
    names, confounded = (
        [f"“{name}”" for name in table["barrier"][table["result"] == result]]
        for result in ("barrier", "confounded")
    )
    where = in_words(names) if names else f"at least one of {in_words(confounded)}"
    lead = "There is weak evidence of" if verdict.outcome == "weak" else "There is"
    return Answer(verdict, f"{lead} a barrier along {where}.", evidence, "barriers")


def _of_borders(facts: Facts) -> Answer | None:
    """The main border with the greatest F_ST. Populations that mingle, or lie apart, have none."""
    found = facts.results.get("populations")
    if found is None or not len(borders := found.borders.query("rank == 'main'")):
        return None
    borders = borders.sort_values("fst", ascending=False)
    border, area = borders.iloc[0], found.regions.get_coordinates().to_numpy()
    line = borders.geometry.iloc[:1].segmentize(border.geometry.length / 50).get_coordinates()
    place = place_of(line.to_numpy(), area, found.crs)
    verdict = replace(
        population_verdict(found),
        measure="strength",
        effect=border["strength"],
        low=border["low"],
        high=border["high"],
    )
    lead = "There is weak evidence of" if verdict.outcome == "weak" else "There is"
    evidence = (
        f"Between populations {border['first']} and {border['second']}, genes change more than "
        f"distance explains (strength {border['strength']:.2f}, where 1 is none). That may be a "
        "barrier today, or where populations met that were once apart."
    )
    if len(borders) > 1:
        evidence += f" The map of populations has {counted(len(borders) - 1, 'other border')}."
    return Answer(
        verdict, f"{lead} a border between populations {place}.", [evidence], "populations"
    )


def _of_maps(facts: Facts) -> Answer:
    """Only a model that predicts better, or a test, names a place. Every map has highs and lows."""
    flow, test = facts.results.get("gene_flow"), facts.results.get("stationarity")
    zones = None if test is None else test.zones[test.zones["kind"] == "high"]
    tested = ""
    if test is not None and zones is not None:
        tested = "The test of stationarity finds no zone of high differentiation."
        if len(zones):
            inside = test.map.table[["x", "y"]].to_numpy()
            outline = zones.geometry.iloc[:1].get_coordinates().to_numpy()
            where = place_of(outline, inside, test.map.crs)
            tested = (
                f"The test of stationarity finds high differentiation {where} "
                f"({p_text(zones['p_value'].iloc[0])})."
            )
    if flow is not None and varies(flow):
        return _mapped(flow, tested, facts.verdicts["direction"])
    if zones is not None and len(zones):
        verdict = Verdict(outcome="weak", p_value=float(zones["p_value"].iloc[0]))
        evidence = [tested, "" if flow is None else _FLAT, _CAUSE]
        return Answer(verdict, f"Gene flow may be low {where}.", evidence, "stationarity")
    if flow is None:
        reason = "There is no map of gene flow, and a warning says why."
        return untested(_CANNOT_TELL, reason, "local_diff", tested)
    least = detectable_of(flow)
    if least == math.inf:
        return untested(_CANNOT_TELL, could_show(least), "gene_flow", _FLAT, tested)
    measure = "rise in dissimilarity across a barrier"
    verdict = Verdict(outcome="not_shown", measure=measure, detectable=least)
    return Answer(verdict, "No barrier is shown.", [_FLAT, tested, could_show(least)], "gene_flow")


def main_map(job: Job) -> str:
    """The name of the map that shows a pattern that the data support, or else "samples"."""
    results = job.results
    if "gene_flow" in results and varies(results["gene_flow"]):
        return "gene_flow"
    if "populations" in results and results["populations"].n_populations > 1:
        return "populations"
    tested = "stationarity" in results and (results["stationarity"].zones["kind"] == "high").any()
    return "local_diff" if tested and "local_diff" in results else "samples"


def _mapped(flow: RasterResult, tested: str, direction: Verdict | None) -> Answer:
    """Only a place whose interval lies below the typical value is named."""
    values, half = flow.values, Z_95 * flow.bands["gene_flow_se"]
    surest = clearest_low(flow)
    effect, low, high = (2 ** (values + side * half).flat[surest] for side in (0, -1, 1))
    measure = "least relative gene flow"
    if high >= 1:
        reason = f"{_BETTER} But no place has a 95% interval that lies below the typical value."
        return untested(
            "These data cannot tell where gene flow is low.", reason, "gene_flow", tested
        )
    place, *others = low_places(flow)
    evidence = (
        f"Where that is clearest, it is {effect:.2g} times the typical value (95% interval "
        f"{low:.2g} to {high:.2g})."
    )
    also = f"It is also low {in_words(others)}." if others else ""
    verdict = Verdict(outcome="shown", measure=measure, effect=effect, low=low, high=high)
    if direction is not None and direction.outcome == "shown":
        doubt = "But structure has a direction here, which the map can only draw as bands."
        verdict, headline = replace(verdict, outcome="weak"), f"Gene flow may be low {place}."
        return Answer(verdict, headline, [evidence, also, doubt, tested], "gene_flow")
    sentences = [evidence, also, _BETTER, tested, _CAUSE]
    return Answer(verdict, f"Gene flow is low {place}.", sentences, "gene_flow")


def low_places(flow: RasterResult) -> list[str]:
    """Where the map is surely low, the clearest place first."""
    from scipy.ndimage import distance_transform_edt, label, minimum_filter

    values, centres = flow.values, grid_of(flow).centres()
    upper = np.nan_to_num(values + Z_95 * flow.bands["gene_flow_se"], nan=np.inf)
    area = centres[np.isfinite(values).ravel()]
    patches: list[Flags] = []
    taken, filled = np.zeros(values.shape, bool), np.nan_to_num(values, nan=np.inf)
    hollows = np.flatnonzero((filled == minimum_filter(filled, 5)) & (upper < 0))
    for cell in sorted({clearest_low(flow), *hollows.tolist()}, key=upper.flat.__getitem__):
        patch = _patch(values, cell, centres, area)
        if (patch & taken).any():
            # An arm of a deeper hollow is a place of its own where it keeps well clear of that.
            parts = label(patch & (distance_transform_edt(~taken) > max(values.shape) / 10))[0]
            patch = (parts > 0) & (parts == parts.flat[cell])
        if patch.any():
            patches.append(patch)
            taken |= patch
    named: list[Flags] = []
    for patch in patches:
        for earlier in named:
            if _one_band(earlier, patch, values, centres, area):
                earlier |= patch
                break
        else:
            named.append(patch)
    places = dict.fromkeys(place_of(centres[patch.ravel()], area, flow.crs) for patch in named)
    return list(places)[:_MOST_PLACES]


def _patch(values: Floats, cell: int, centres: Floats, area: Floats) -> Flags:
    """The hollow around a cell, out to two thirds of its depth, or farther if that is a band."""
    from scipy.ndimage import label

    parts = [label(values <= share * values.flat[cell])[0] for share in (2 / 3, 1 / 2, 1 / 3)]
    patches = [part == part.flat[cell] for part in parts]
    bands = (one for one in patches if not np.isnan(band_axis(centres[one.ravel()], area)))
    return next(bands, patches[0])


def _one_band(first: Flags, second: Flags, values: Floats, centres: Floats, area: Floats) -> bool:
    """Whether two patches lie on one line, with gene flow below the typical value between them."""
    ends = (np.argwhere(patch).mean(axis=0) for patch in (first, second))
    between = values[*np.linspace(*ends).round().astype(int).T]
    return not (between > 0).any() and not np.isnan(
        band_axis(centres[(first | second).ravel()], area)
    )
