"""Gene flow in `analyze`."""

from typing import Any

from geogenvar.analysis.results import length_text
from geogenvar.base.errors import GeogenvarError, warn
from geogenvar.migration.analysis import gene_flow
from geogenvar.migration.result import GeneFlow, effects_of
from geogenvar.workflow.job import Job


def run(job: Job) -> None:
    """The map with its fit, and the effects of the rasters."""
    with job.optional("The map of gene flow"):
        flow = _fitted(job)
        method = (
            "Gene flow was mapped with a Gaussian Markov random field of allele frequencies, after "
            f"{job.cite('Marcus et al. 2021')}, on a lattice of {flow.options['n_nodes']:,} nodes "
            f"{length_text(flow, flow.options['spacing'])} apart. Its smoothing was chosen by "
            "five-fold prediction of held-out samples, against a uniform landscape."
        )
        surface = flow.surface(job.resolution)
        job.add("gene_flow", surface, method=method, fit=flow.fit.plot)
        if len(flow.effects):
            method = "Log gene flow in that model was also linear in each raster"
            if job.permutations:
                method += (
                    f", whose effect was tested against {job.permutations:,} random rotations and "
                    f"shifts of it, with Holm's adjustment ({job.cite('Holm 1979')}) over variables"
                )
            job.add("gene_flow_effects", effects_of(flow), method=f"{method}.")


def _fitted(job: Job) -> GeneFlow:
    """With the rasters or, if one of them does not suit the model, without."""
    options: dict[str, Any] = {"within": job.within, "seed": job.seed}
    if not job.rasters:
        return gene_flow(job.samples, **options)
    test: dict[str, Any] = {"categorical": job.categorical, "permutations": job.permutations}
    try:
        return gene_flow(job.samples, job.rasters, **test, **options)
    except GeogenvarError as error:
        flow = gene_flow(job.samples, **options)
        warn(f"The effects of the rasters on gene flow were left out. {error}")
        return flow
