"""Commands that relate genetic structure to the environment and to costs."""

from typing import Annotated

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli import parsers
from geogenvar.cli.app import analysis, command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.localdiff_options import LOCAL_DIFF
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import MODEL, Option
from geogenvar.cli.source import Source

PANEL = "Landscape"

_MATRICES = Option(
    list[str],
    "A CSV matrix, such as cost-distances writes, as FILE or NAME=FILE.",
    parse=parsers.named_matrices,
)
_MODEL = Option(str, "least_squares, or mlpe, which also gives AIC.", MODEL)
_SITES = Takes("local_diff", "sites polygons pool clones relatives distance", **LOCAL_DIFF)
_CORRELATION = Takes(
    "environment_correlation",
    without="variables",
    column=Option(str, "relative, semivariance, smoothed or local_diff."),
)


@command("environment-correlation", PANEL)
def environment_correlation(
    source: Source,
    sites: Annotated[Typed, _SITES],
    options: Annotated[Typed, _CORRELATION],
    output: Output,
) -> None:
    """Correlate local differentiation with rasters, allowing for autocorrelation."""
    output.check()
    if "rasters" not in options:
        raise InputError("Give at least one `rasters=`.")
    samples = source.read()
    diff = ggv.local_diff(samples, **sites.of(samples))
    output.deliver(ggv.environment_correlation(diff, **options))


analysis(
    "environment-variogram",
    PANEL,
    Takes("environment_variogram"),
    "Genetic diversity by difference in environment.\n\n"
    "Classes are in the units of the variable, or in standard deviations if there are several.",
)
analysis(
    "residual-variogram",
    PANEL,
    Takes("residual_variogram"),
    "The variogram before and after regressing genotypes on the environment.",
)
analysis(
    "matrix-regression",
    PANEL,
    Takes("matrix_regression", distances=_MATRICES, model=_MODEL),
    "Regress genetic distance on geographic, environmental and cost distances.",
)


@command("compare-distances", PANEL)
def compare_distances(
    source: Source,
    options: Annotated[Typed, Takes("compare_distances", model=_MODEL)],
    output: Output,
    distances: Annotated[list[str] | None, option(_MATRICES.help)] = None,
) -> None:
    """Compare how well cost distances and straight lines explain genetic distance."""
    output.check()
    matrices, samples = parsers.named_matrices("distances", distances or []), source.read()
    output.deliver(ggv.compare_distances(samples, matrices, **options.of(samples)))


analysis(
    "diversity-map",
    PANEL,
    Takes(
        "diversity_map",
        radius=Option(float, "The radius of the moving window, in metres."),
        min_individuals=Option(int, "Windows with fewer get no value."),
    ),
    "Map gene diversity and allelic richness in a moving window.\n\n"
    "With --within, the map covers those polygons.",
)
