"""The finding on where gene flow is low."""

from typing import Any

import numpy as np

from geogenvar.analysis.results import RasterResult, grid_of
from geogenvar.analysis.wording import in_words
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import Verdict
from geogenvar.workflow.findings.finding import CANNOT_TELL, Answer, Facts, untested
from geogenvar.workflow.job import Job
from geogenvar.workflow.places import place_of

QUESTION = "Where is gene flow low?"


def answer(facts: Facts) -> Answer:
    """Only a model that predicts better, or a test, names a place. Every map has highs and lows."""
    results = facts.results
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
        return Answer(
            verdict, f"It is lowest {place}.", [evidence, also, tested, cause], "gene_flow"
        )
    flat = "No map of gene flow predicts held-out samples clearly better than a uniform landscape."
    flat = "" if flow is None else flat
    if zones is not None and len(zones):
        verdict = Verdict(outcome="weak", p_value=float(zones["p_value"].iloc[0]))
        return Answer(verdict, f"It may be low {where}.", [tested, flat, cause], "stationarity")
    if flow is None and test is None:
        evidence = (
            "No model of gene flow could be fitted, and no map of differentiation was tested."
        )
        return untested(CANNOT_TELL, evidence, "local_diff")
    picture = "stationarity" if flow is None else "gene_flow"
    missed = "A weak barrier could be missed."
    return Answer(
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


def main_map(job: Job) -> str:
    """The name of the raster that shows most of where gene flow is low."""
    if "gene_flow" in job.entries and _varies(job.entries["gene_flow"].result):
        return "gene_flow"
    return "local_diff" if "local_diff" in job.entries else "diversity"
