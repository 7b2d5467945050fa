"""LocalDiff in `analyze`."""

from functools import partial
from typing import Any, cast

from geogenvar.analysis.results import length_text, without_verdict
from geogenvar.base.errors import warn
from geogenvar.correlograms.slope import KinshipSlope
from geogenvar.inference.verdict import LEVEL
from geogenvar.localdiff.analysis import analyse
from geogenvar.localdiff.isolation import NO_ISOLATION
from geogenvar.localdiff.result import LocalDiff
from geogenvar.localdiff.site_data import site_data_from_samples
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.workflow.job import Job
from geogenvar.workflow.sequential import until_sure

# Time grows with the cube of the sites, so more than this are pooled.
MOST_SITES = 2000
_PAPER = "Duforet-Frebourg and Blum 2014"


def run(job: Job) -> None:
    """Isolation by distance, the site values, the surface and, if it was asked for, the test."""
    with job.optional("LocalDiff"):
        data = site_data_from_samples(job.sampling, "correlation", most=MOST_SITES)
        diff = analyse(
            data, job.distance, 8, "wide", "posterior", False, warn_of_no_isolation=False
        )
        slope = job.entries.get("kinship_slope")
        if slope is not None and cast(KinshipSlope, slope.result).p_value > LEVEL:
            warn(NO_ISOLATION)
        with job.optional("The plot of isolation by distance"):
            _isolation(job, diff)
        options = diff.options
        method = (
            "Local differentiation was estimated by Bayesian kriging of the correlation of allele "
            f"frequencies ({job.cite(_PAPER)}), with {options['neighbours']} fictive neighbours "
            f"at {length_text(diff, options['distance'])} and a wider prior than theirs"
        )
        method += (
            f", from one sample of each {repeated_unit(job.sampling.clonality.option)}"
            if options["clones"]
            else ""
        )
        drawings: dict[str, Any] = {
            "correlogram": diff.plot_correlogram,
            "posterior": diff.plot_posterior,
        }
        job.add("local_diff_sites", diff, method=f"{method}.", **drawings)
        with job.optional("The LocalDiff surface"):
            surface = diff.surface(job.resolution, within=job.area)
            method = (
                "It was mapped as the kriged semivariance between fictive points over its "
                "expectation on a uniform landscape, an extension of that method."
            )
            second = partial(surface.plot, band="semivariance")
            job.add("local_diff", surface, method=method, semivariance=second)
        if job.test:
            with job.optional("The test of stationarity"):
                _stationarity(job, diff)


def _isolation(job: Job, diff: LocalDiff) -> None:
    test = until_sure(job, lambda n: diff.isolation_by_distance(permutations=n, seed=job.seed))
    # One question has one verdict, which the slope of kinship gives.
    source = job.cite("Mantel 1967")
    method = f"Dissimilarity between sites was also correlated with distance ({source})."
    job.add("isolation_by_distance", without_verdict(test), method=method)


def _stationarity(job: Job, diff: LocalDiff) -> None:
    # `within` limits the study, which says nothing of where the habitat ends.
    habitat = None if job.sampling.habitat is None else job.sampling.habitat.frame
    test = diff.test_stationarity(job.replicates, seed=job.seed, habitat=habitat)
    method = (
        f"Stationarity was tested against {test.options['replicates']:,} stepping-stone coalescent "
        f"simulations ({job.cite('Kimura and Weiss 1964', 'Hudson 2002')}) of "
        f"{test.options['null_loci']:,} loci with the same sampling and a migration "
        f"rate fitted to the data, by the two statistics of {job.cite(_PAPER)} with "
        "Bonferroni's correction, and by the largest standardised departure of the kriged "
        "semivariance over the map."
    )
    files = ("stationarity.tif", "stationarity_ms.txt")
    job.add("stationarity", test, method=method, files=files, null=test.plot_null)
