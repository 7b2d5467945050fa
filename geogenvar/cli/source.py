"""The options with which every command reads its input."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geogenvar.base.errors import InputError
from geogenvar.cli.options import option
from geogenvar.cli.parsers import names
from geogenvar.cli.terminal import say

if TYPE_CHECKING:
    from geogenvar.samples.samples import Samples

_FILTERS = (
    "keep",
    "where",
    "max_missing_individual",
    "max_missing_locus",
    "min_maf",
    "max_r2",
    "strays",
)


def _main(text: str, *flags: str) -> Any:
    return option(text, *flags, panel="Input")


def _guess(text: str, *flags: str) -> Any:
    return option(text, *flags, panel="Input: only to correct a guess")


def _filter(text: str) -> Any:
    return option(text, panel="Filters")


@dataclass(frozen=True)
class Source:
    """A file of genotyped individuals, how to understand it, and which of them to keep."""

    input: Annotated[Path, typer.Argument(metavar="INPUT", help="The file of genotypes.")]
    coords: Annotated[Path | None, _main("Coordinates, if they are in a file of their own.")] = None
    popmap: Annotated[
        Path | None, _main("A sample and its site on each line, if --coords lists sites.")
    ] = None
    crs: Annotated[str | None, _main("What the coordinates are in, as EPSG:4326, or planar.")] = (
        None
    )
    projection: Annotated[str | None, _main("A CRS in metres to compute in.")] = None
    layer: Annotated[str | None, _main("The layer or sheet to read.")] = None
    format: Annotated[
        str | None,
        _guess(
            "table, loci-in-rows, genalex, genepop, structure, fstat, genetix, genodive, spagedi, "
            "eems, genemapper, vcf, plink, plink-raw, 012, lfmm, geno, hapmap, dart or vector."
        ),
    ] = None
    loci: Annotated[str | None, _guess("The loci or their columns: A,B,C or FIRST..LAST.")] = None
    coding: Annotated[
        str | None,
        _guess(
            "How genotypes are written: alleles (120/124), columns or rows (one for each gene "
            "copy), dosage, dominant or counts."
        ),
    ] = None
    ploidy: Annotated[
        int | None, _guess("The number of gene copies at a locus, or the largest dosage.")
    ] = None
    missing: Annotated[str | None, _guess("Codes for a missing allele, separated by commas.")] = (
        None
    )
    id_column: Annotated[str | None, _guess("The column that names individuals.")] = None
    leading_columns: Annotated[
        int | None, _guess("The number of columns before the genotypes.")
    ] = None
    header: Annotated[int | None, _guess("The line of a table's header; 0 for none.")] = None
    encoding: Annotated[str | None, _guess("The text encoding, such as cp1250.")] = None
    delimiter: Annotated[str | None, _guess("What separates cells: a character, tab or space.")] = (
        None
    )
    decimal: Annotated[str | None, _guess("The decimal mark.")] = None
    xy: Annotated[str | None, _guess("The columns of x and y, as LON,LAT.")] = None
    swap_xy: Annotated[bool, _guess("The file has y where x should be.", "--swap-xy")] = False
    join: Annotated[str | None, _guess("Match --coords by order, COLUMN or OURS=THEIRS.")] = None
    coords_layer: Annotated[str | None, _guess("The layer or sheet of --coords.")] = None
    within: Annotated[
        str | None, _filter("Keep the individuals in these polygons (a layer, or vertices).")
    ] = None
    where: Annotated[list[str] | None, _filter("Keep by attribute: site=A,B or 'age>=3'. ")] = None
    keep: Annotated[Path | None, _filter("Keep the IDs in this file, one on each line.")] = None
    keep_features: Annotated[
        Path | None, _filter("Keep the layer's feature IDs in this file, one on each line.")
    ] = None
    skip_unlocated: Annotated[
        bool,
        option("Leave out individuals without coordinates.", "--skip-unlocated", panel="Filters"),
    ] = False
    mask_calls: Annotated[
        str | None, _filter("A VCF's calls to read as missing: no_reads, failed, undeclared.")
    ] = None
    max_missing_individual: Annotated[
        float | None,
        _filter("Remove individuals with a larger share of missing calls, such as 0.2."),
    ] = None
    max_missing_locus: Annotated[
        float | None, _filter("Remove loci with a larger share of missing calls.")
    ] = None
    min_maf: Annotated[
        float | None, _filter("Remove loci with a lower minor allele frequency.")
    ] = None
    max_r2: Annotated[float | None, _filter("Thin linked loci to this r², such as 0.2.")] = None
    strays: Annotated[
        str | None, _filter("drop or keep individuals whose far position looks like a slip.")
    ] = None

    def read(self) -> "Samples":
        """Read and filter the individuals, and say how many there are."""
        from geogenvar.readers.dispatch import read

        options = asdict(self)
        options.update(loci=names(self.loci), missing=names(self.missing), xy=names(self.xy))
        options.update(mask_calls=names(self.mask_calls))
        options.update(keep=_listed(self.keep), keep_features=_features(self.keep_features))
        path, within = options.pop("input"), options.pop("within")
        filters = {name: options.pop(name) for name in _FILTERS}
        filters["where"] = filters["where"] or None
        samples = read(path, **options)
        say(f"Read {len(samples):,} individuals and {samples.n_loci:,} loci from {path.name}.")
        told = len(samples.notes)
        # The shares of missing calls and of alleles are those among the individuals that remain.
        samples = samples.filter(keep=filters.pop("keep"), where=filters.pop("where"))
        samples = samples if within is None else samples.subset(within)
        samples = samples.filter(**filters)
        for note in samples.notes[told:]:
            say(note)
        return samples


def _listed(path: Path | None) -> list[str] | None:
    from geogenvar.readers.text import naming, numbered, read_lines

    if path is None:
        return None
    with naming(path):
        return [line for _, line in numbered(read_lines(path))]


def _features(path: Path | None) -> list[int] | None:
    listed = _listed(path)
    try:
        return None if listed is None else [int(line) for line in listed]
    except ValueError as error:
        raise InputError(f"{path} must hold a feature ID, a whole number, on each line.") from error
