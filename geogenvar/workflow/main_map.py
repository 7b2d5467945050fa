"""The figure at the head of the report."""

from typing import Any

from geogenvar.borders.barrier_result import BarrierTest
from geogenvar.borders.population_result import Populations
from geogenvar.workflow.findings.barriers import main_map
from geogenvar.workflow.job import Drawing, Job
from geogenvar.writers.styles import BARRIER_RESULTS

CAPTIONS = {
    "gene_flow": "Gene flow: red is less than is typical, and blue more.",
    "populations": "The samples by population, and the area that is nearest to each.",
    "local_diff": "Local differentiation: red is where neighbours differ most.",
    "samples": "The samples.",
}
_BORDER = {"color": "black", "lw": 1.6}


def main_figure(job: Job) -> tuple[Drawing, str]:
    """The most telling map, with any borders and named lines on it; and its caption."""
    results = job.results
    found, test, name = results.get("populations"), results.get("barriers"), main_map(job)
    lines = []
    if isinstance(found, Populations) and name != "populations":
        borders = found.borders.query("rank == 'main'").geometry
        lines.append(("Border between populations", borders, _BORDER))
    if isinstance(test, BarrierTest):
        for result, (colour, width) in BARRIER_RESULTS.items():
            shapes = test.lines.geometry[test.lines["result"] == result]
            lines.append((f"Your line: {result}", shapes, {"color": colour, "lw": 3 * width}))

    def draw(ax: Any) -> None:
        from geogenvar.writers.map_decorations import draw_shapes

        (job.samples if name == "samples" else results[name]).plot(ax)
        drawn = [line for line in lines if len(line[1])]
        for label, shapes, style in drawn:
            draw_shapes(ax, shapes.to_numpy(), fill=False, zorder=2.2, **style)
            ax.plot([], [], label=label, **style)
        if drawn:
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 2}
            ax.legend(fontsize="small", frameon=False, **place)

    return draw, CAPTIONS[name]
