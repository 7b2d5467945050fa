"""Commands for diversity and principal components."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.cli.app import analysis, command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import SITES, TESTS, Option
from geogenvar.cli.source import Source

PANEL = "Diversity and principal components"


@dataclass(frozen=True)
class AxisFiles:
    """Where the other tables of an ordination go."""

    eigenvalues: Annotated[
        Path | None, option("Write the eigenvalues, or as .png the scree plot.", panel="Output")
    ] = None
    loadings: Annotated[Path | None, option("Write the loadings.", panel="Output")] = None

    def parts(self, result: Any) -> list[Any]:
        """Each table with its file."""
        from geogenvar.analysis.part import PartTable

        scree = PartTable.of(result, "eigenvalues", result.eigenvalues, result.plot_scree)
        loadings = PartTable.of(result, "loadings", result.loadings)
        return [(scree, self.eigenvalues), (loadings, self.loadings)]


_DIVERSITY = Takes(
    "diversity",
    without="no_sites",
    by=Option(str, "The column that names groups; site also takes them from positions."),
    sites=Option(str, "The column that names sites. Without --by, they are the groups.", SITES),
)
_PCA = Takes("pca", components=Option(int, "How many components to keep."))
_SPATIAL_PCA = Takes(
    "spatial_pca",
    network=Option(str, "Who is a neighbour: gabriel, delaunay, nearest or distance."),
    neighbours=Option(int, "Join this many nearest neighbours."),
    max_distance=Option(float, "Join those within this distance."),
    global_axes=Option(int, "Axes on which neighbours are alike."),
    local_axes=Option(int, "Axes on which neighbours differ."),
)


@command("diversity", PANEL)
def diversity(
    source: Source,
    options: Annotated[Typed, _DIVERSITY],
    output: Output,
    by_locus: Annotated[bool, option("A row for each group and locus.", "--by-locus")] = False,
    frequencies: Annotated[
        Path | None, option("Write the allele frequencies.", panel="Output")
    ] = None,
) -> None:
    """Alleles, allelic richness, heterozygosity and F_IS, overall or by group."""
    from geogenvar.analysis.part import PartTable

    output.check(frequencies)
    samples = source.read()
    result = ggv.diversity(samples, **options.of(samples))
    more = []
    if frequencies is not None:
        more.append((PartTable.of(result, "frequencies", result.frequencies), frequencies))
    output.deliver(PartTable.of(result, "by_locus", result.by_locus) if by_locus else result, *more)


analysis(
    "hardy-weinberg",
    PANEL,
    Takes("hardy_weinberg", permutations=Option(int, "The most shuffles of a locus.", TESTS)),
    "Test each locus's heterozygosity within sites, and point out likely null alleles.",
)


@command("pca", PANEL)
def pca(source: Source, options: Annotated[Typed, _PCA], output: Output, files: AxisFiles) -> None:
    """Principal components of allele counts. A .gpkg gets the scores as points."""
    output.check(files.eigenvalues, files.loadings)
    samples = source.read()
    result = ggv.pca(samples, **options.of(samples))
    output.deliver(result, *files.parts(result))


@command("spatial-pca", PANEL)
def spatial_pca(
    source: Source, options: Annotated[Typed, _SPATIAL_PCA], output: Output, files: AxisFiles
) -> None:
    """Spatial principal components, with tests of global and local structure."""
    output.check(files.eigenvalues, files.loadings)
    samples = source.read()
    result = ggv.spatial_pca(samples, **options.of(samples))
    output.deliver(result, *files.parts(result))
