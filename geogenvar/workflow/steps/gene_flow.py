"""Gene flow in `analyze`."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from geogenvar.analysis.results import grid_of, length_text
from geogenvar.base.errors import GeogenvarError, InputError, holding_warnings, warn
from geogenvar.inference.verdict import significant
from geogenvar.migration.analysis import gene_flow
from geogenvar.migration.result import GeneFlow, effects_of, ranking_of
from geogenvar.migration.surface import GeneFlowSurface, clearest_low, varies
from geogenvar.samples.individuals import plane_of
from geogenvar.variography.anisotropy import Anisotropy, anisotropy
from geogenvar.workflow.job import Job
from geogenvar.workflow.steps.variography import MAX_TESTED

MAX_RESPONSES = 8


def run(job: Job) -> None:
    """The map with its fit, and the effects of the rasters."""
    with job.optional("The map of gene flow"):
        flow = _fitted(job)
        method = (
            "Gene flow was mapped with a Gaussian Markov random field of allele frequencies, after "
            f"{job.cite('Marcus et al. 2021')}, on a lattice of {flow.options['n_nodes']:,} nodes "
            f"{length_text(flow, flow.options['spacing'])} apart. Its smoothing was chosen by "
            "three rounds of five-fold prediction of held-out samples, against a uniform landscape."
            " Standard errors combine those of the model with a jackknife over the folds."
        )
        surface = flow.surface(job.resolution)
        errors = partial(surface.plot, band="gene_flow_se")
        job.add("gene_flow", surface, method=method, fit=flow.fit.plot, se=errors)
        if len(flow.effects):
            _rasters(job, flow)
        axes = job.entries["anisotropy"].result if "anisotropy" in job.entries else None
        if isinstance(axes, Anisotropy) and significant(axes.p_value) and varies(surface):
            _direction_beside(job, surface, axes.axis)


def _direction_beside(job: Job, surface: GeneFlowSurface, axis: float) -> None:
    """A barrier makes individuals alike along it. A true direction also holds on one side of it."""
    if np.isnan(axis):
        return
    rows, _ = job.at_most(MAX_TESTED, "The test of isotropy")
    offsets = plane_of(job.samples).xy[rows] - grid_of(surface).centres()[clearest_low(surface)]
    beyond, tests = offsets @ [np.cos(np.radians(axis)), -np.sin(np.radians(axis))] > 0, []
    for side in (rows[beyond], rows[~beyond]):
        # What the whole was warned of need not be said of its halves, nor that one is too small.
        with holding_warnings(), suppress(InputError):
            part = job.sampling.among(side).bound()
            tests.append(anisotropy(part, permutations=job.permutations, seed=job.seed))
    if tests := [test for test in tests if not np.isnan(test.p_value)]:
        method = (
            "Isotropy was tested again on each side of a line along the major axis through the "
            "lowest gene flow, with Bonferroni's correction."
        )
        best, title = min(tests, key=lambda test: test.p_value), "Anisotropy on one side"
        job.add("anisotropy_beside_barrier", best, title=title, method=method)


def _rasters(job: Job, flow: GeneFlow) -> None:
    method = (
        "In a second model, log gene flow was also linear in each raster, with shrunken effects"
    )
    if job.permutations:
        method += (
            f". Each raster, with all its classes together, was tested against "
            f"{job.permutations:,} rotations and shifts of it, with Holm's adjustment "
            f"({job.cite('Holm 1979')}) over rasters"
        )
    job.add("gene_flow_effects", effects_of(flow), method=f"{method}.")
    responses: dict[str, Any] = {
        f"response_{rank}": partial(flow.plot_response, raster=name)
        for rank, name in enumerate(flow.ranking["raster"][:MAX_RESPONSES], 1)
    }
    method = "Rasters were ranked by how well each alone predicted held-out samples."
    job.add("gene_flow_ranking", ranking_of(flow), method=method, **responses)


def _fitted(job: Job) -> GeneFlow:
    """With the rasters or, if one of them does not suit the model, without."""
    options: dict[str, Any] = {"within": job.within, "seed": job.seed}
    if not job.rasters:
        return gene_flow(job.samples, **options)
    classes = [name for name in job.categorical if name in job.rasters]
    test: dict[str, Any] = {"categorical": classes, "permutations": job.permutations}
    try:
        return gene_flow(job.samples, job.rasters, **test, **options)
    except GeogenvarError as error:
        flow = gene_flow(job.samples, **options)
        warn(f"The effects of the rasters on gene flow were left out. {error}")
        return flow
