"""Populations, their ancestry, and the user's lines in `analyze`."""

import pandas as pd

from geogenvar.borders.ancestry import ancestry_in
from geogenvar.borders.barriers import barrier_test
from geogenvar.borders.origins import origins_in
from geogenvar.borders.population_result import Populations, sympatry_verdict
from geogenvar.borders.populations import find_populations
from geogenvar.samples.individuals import plane_of
from geogenvar.space.area import sampled_area
from geogenvar.space.barriers import Barriers
from geogenvar.workflow.job import Job


def check(job: Job) -> None:
    """Refuse lines that cannot be used, before any other step has taken time."""
    if job.barriers is not None:
        plane = plane_of(job.samples)
        lines = Barriers.read(job.barriers, None, job.samples.crs, plane.crs)
        lines.within(sampled_area(plane.xy, plane.crs).geometry.iloc[0], plane.xy)


def run(job: Job) -> None:
    """The populations, ancestry if there are several, and the test of each line."""
    with job.optional("The search for populations"):
        found = find_populations(job.samples)
        method = (
            "Allele frequencies were modelled as Gaussian fields with an exponential covariance, "
            "fitted by restricted likelihood. A split into populations counted only if it was a "
            "step beyond that covariance at loci that had not been used to find it."
        )
        job.add("populations", found, method=method)
        if found.n_populations > 1:
            with job.optional("Ancestry"):
                _ancestry(job, found)
        with job.optional("The search for migrants"):
            method = (
                "Each sample was placed from the allele frequencies kriged without it, to find "
                "migrants and swapped labels."
            )
            job.add("origins", origins_in(job.sampling, found), method=method)
    if job.barriers is not None:
        with job.optional("The test of the lines"):
            test = barrier_test(
                job.samples, job.barriers, permutations=job.permutations, seed=job.seed
            )
            method = "The step across each named line was measured against the same covariance"
            if job.permutations:
                method += (
                    f", and tested against {job.permutations:,} rotations and shifts of the line, "
                    f"with Holm's adjustment ({job.cite('Holm 1979')}) over lines"
                )
            job.add("barriers", test, method=f"{method}.")


def population_labels(job: Job) -> pd.Series | None:
    """Each sample's population, if several were found and every sample has one."""
    found = job.entries["populations"].result if "populations" in job.entries else None
    if not isinstance(found, Populations) or found.n_populations == 1:
        return None
    labels = found.table["population"]
    return None if labels.isna().any() else labels.astype(int)


def _ancestry(job: Job, found: Populations) -> None:
    shares = ancestry_in(job.sampling, populations=found)
    method = (
        f"Admixture proportions from {shares.k} sources were estimated by maximum likelihood, in "
        f"the model of {job.cite('Alexander et al. 2009')}."
    )
    job.add("ancestry", shares, method=method, pies=shares.plot_pies)
    # Where populations live together, the mean share at a place is that of nobody there.
    if not sympatry_verdict(found).shown:
        surface = shares.surface(job.resolution, within=job.within)
        job.add("ancestry_map", surface, method="They were mapped by ordinary kriging.")
