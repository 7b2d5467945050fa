"""The table of diversity and the principal components in `analyze`."""

from functools import partial
from typing import Any

import numpy as np

from geogenvar.localdiff.fst import pairwise_fst
from geogenvar.population.diversity import diversity
from geogenvar.population.ordination import treatment_of
from geogenvar.population.pca import pca
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.workflow.job import Job
from geogenvar.workflow.steps.borders import population_labels

MOST_FOR_FST = 300


def run(job: Job) -> None:
    """Diversity by site, or overall if the individuals are scattered, and the first components."""
    genets = (
        ""
        if job.sampling.genets is None
        else f", with one sample of each {repeated_unit(job.sampling.clonality.option)}"
    )
    with job.optional("The table of diversity"):
        sites, by = job.sampling.sites, None
        if sites.are_populations and sites.n_sites < len(job.samples):
            own = sites.column is not None and np.array_equal(
                job.samples.frame[sites.column].astype(str), sites.of_each
            )
            by = sites.column if own else sites.as_groups
        table = diversity(job.samples, by=by)
        method = (
            f"Unbiased gene diversity ({job.cite('Nei 1978')}), allelic richness "
            f"({job.cite('El Mousadik and Petit 1996')}) rarefied to "
            f"{table.options['gene_copies']:,} gene copies, and any observed heterozygosity were "
            f"averaged over loci{'' if by is None else ' at each site'}{genets}."
        )
        job.add("diversity_table", table, method=method)
    sites = job.sampling.sites
    if sites.are_populations and 1 < sites.n_sites <= min(MOST_FOR_FST, len(job.samples) / 2):
        with job.optional("F_ST between sites"):
            method = (
                f"F_ST between each two sites was estimated after {job.cite('Hudson et al. 1992')}."
            )
            job.add("fst", pairwise_fst(job.samples), method=method)
    with job.optional("Principal components"):
        axes = pca(job.samples)
        more: dict[str, Any] = {"scree": axes.plot_scree}
        if axes.options["components"] > 1:
            scores = partial(axes.plot_scores, by=population_labels(job))
            more |= {"pc2": partial(axes.plot, axis="PC2"), "scores": scores}
        method = (
            f"Principal components ({job.cite('Patterson et al. 2006')}) were computed from "
            f"centred allele counts.{treatment_of(axes)}"
        )
        job.add("pca", axes, method=method, **more)
