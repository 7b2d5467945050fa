"""The scan for loci in `analyze`, which the step for the landscape runs."""

import numpy as np

from geogenvar.analysis.results import without_verdict
from geogenvar.borders.population_result import Populations
from geogenvar.landscape.scan import scan_in
from geogenvar.landscape.scan_result import ScanAllele, ScanVariables, hits_of
from geogenvar.landscape.variables import Environment
from geogenvar.workflow.job import Job
from geogenvar.workflow.scan import numbers_of


def run(job: Job, environment: Environment) -> None:
    """The loci, the variables, and a map of the strongest allele if any is shown."""
    found = job.entries["populations"].result if "populations" in job.entries else None
    labels = (
        numbers_of(found) if isinstance(found, Populations) else np.zeros(len(job.samples), int)
    )
    scan = scan_in(job.sampling, environment, labels, job.permutations, job.seed)
    method = (
        "Each locus was regressed on each variable, winsorised at 5%, by generalised least "
        "squares, given the spatial covariance of allele frequencies and any populations found. "
        "The statistics were scaled by the median locus, and the false discovery rate was held at "
        f"5% over all loci and variables ({job.cite('Benjamini and Hochberg 1995')})."
    )
    # The matrix regression gives the study's verdict on isolation by environment.
    job.add("environment_scan", without_verdict(scan), method=method)
    variables = ScanVariables.of(scan, "variables", scan.variables, scan.plot_qq)
    job.add("environment_scan_variables", variables, title="The variables of the scan")
    if len(hits_of(scan)):
        allele = ScanAllele.of(scan, "allele", scan.frequencies(), scan.plot_allele)
        job.add("environment_scan_allele", allele, title="The strongest allele of the scan")
