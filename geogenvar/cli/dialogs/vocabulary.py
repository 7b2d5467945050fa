"""What a dialog calls each option, and how it asks for it. A key is OPTION or COMMAND.OPTION."""

from geogenvar.genetics.measures import MEASURES
from geogenvar.genetics.statistics import STATISTICS

# An option that is not listed is called by its name.
LABELS = {
    "allele": "Only this allele of the locus",
    "alpha": "Significance level",
    "band": "Value to rank",
    "bandwidth": "Bandwidth (m)",
    "barrier": "Possible barriers (lines or polygons)",
    "bootstrap": "Bootstrap replicates",
    "breaks": "Class edges (m)",
    "by": "Group column",
    "by_allele": "A column for each allele",
    "by_locus": "A column for each locus",
    "categorical": "Rasters of classes, such as land cover",
    "centred": "Allow for sites that are unlike all others",
    "clones": "Allow for clones",
    "closed": "Edge that a class includes",
    "coding": "Genotypes are written as",
    "column": "Measure of differentiation",
    "coords": "Coordinates file",
    "coords_layer": "Sheet or layer of the coordinates file",
    "gene_copies": "Gene copies for allelic richness",
    "costs": "Cost of each class",
    "crs": "CRS of the coordinates",
    "current": "Map of cumulative current",
    "curve": "Curve in the figure",
    "decimal": "Decimal mark",
    "density": "Effective density (per m²)",
    "dimensions": "Dimensions of the habitat (1 or 2)",
    "direction": "Only this direction (degrees)",
    "directions": "Directions (degrees)",
    "distance": "Distance to the neighbours (m)",
    "distance_range": "Range of distances (m)",
    "distances": "Distance matrix (CSV)",
    "effects": "Effects of the rasters",
    "ranking": "Tests and ranks of the rasters",
    "equal_counts": "As many pairs in each class",
    "figure": "More figures",
    "errors": "Error of each number of sources",
    "figures": "Formats of the figures",
    "k": "Number of sources",
    "map": "Map of ancestry",
    "pies": "Shares at each site",
    "q": "Q matrix of another program",
    "fit": "Fit at each site",
    "fit_distance": "Largest distance to fit (m)",
    "gaps": "Treatment of missing calls",
    "genets": "Genet column",
    "habitat": "Habitat polygons",
    "header": "Line of the header",
    "id_column": "ID column",
    "inbreeding": "Inbreeding coefficient, for bands",
    "inputs": "Genotype files",
    "iterate": "Estimate dispersal by iteration",
    "join": "Join the coordinates by",
    "joins": "Curves for pairs of genotypes",
    "keep": "File of IDs to keep",
    "keep_features": "File of feature IDs to keep",
    "kind": "The matrix holds",
    "lag": "Class width (m)",
    "layer": "Sheet or layer",
    "leading_columns": "Columns before the genotypes",
    "like": "Use the grid of this raster",
    "loci": "Genotype columns",
    "locus": "Only this locus",
    "log": "Use the logarithm of distance",
    "margin": "Margin around the individuals (m)",
    "mask_calls": "VCF calls to read as missing",
    "mask_distance": "Blank beyond this distance from a sample (m)",
    "max_distance": "Largest distance (m)",
    "max_missing_individual": "Largest share missing in an individual",
    "max_missing_locus": "Largest share missing at a locus",
    "strays": "Individuals whose far position looks like a slip",
    "max_r2": "Thin linked loci to this r²",
    "method": "Value",
    "midpoints": "Place classes at their midpoints",
    "min_individuals": "Fewest individuals in a window",
    "min_maf": "Least minor allele frequency",
    "min_pairs": "Fewest pairs in a cell",
    "min_species": "Fewest species in a cell",
    "mismatches": "Loci at which clones may differ",
    "missing": "Codes for a missing allele",
    "motif": "Repeat lengths",
    "n_classes": "Number of classes",
    "n_loci": "Number of loci",
    "no_sites": "Ignore sites",
    "null_loci": "Loci to simulate",
    "out": "Results folder",
    "overwrite": "Replace earlier results in the folder",
    "pair_weights": "Matrix of weights (CSV)",
    "panels": "A panel for each of the",
    "pool": "Pool in squares of this side (m)",
    "popmap": "File of samples and their sites",
    "projection": "CRS to compute in",
    "r": "Distances (m)",
    "radius": "Radius (m)",
    "raster": "Rasters",
    "raw": "Add the unweighted curve",
    "replicates": "Simulated data sets",
    "resolution": "Cell size (m)",
    "scale": "Scale the alleles",
    "scheduler": "Dask scheduler",
    "seed": "Random seed",
    "similarity": "Similarity between sites",
    "simulations": "A column for each permutation",
    "sites": "Site column",
    "skip_unlocated": "Leave out individuals without coordinates",
    "snap": "Move off impassable cells by up to (m)",
    "spacing": "Spacing of the lattice (m)",
    "strata": "Permute within this column",
    "swap_xy": "Swap x and y",
    "test": "Test the map by simulation (can take minutes)",
    "to": "Format to write",
    "tolerance": "Degrees on each side",
    "variable": "Columns that hold variables",
    "weight_alleles": "Give rare alleles more weight",
    "where": "Keep by attribute",
    "width": "Cell size (m)",
    "within": "Study area",
    "xy": "Columns of x and y",
    "analyze.raster": "Environmental rasters",
    "barrier-test.by": "Attribute that names each barrier",
    "clip-raster.raster": "Raster",
    "combine-species.test": "Only species whose maps pass their test",
    "environment-variogram.breaks": "Class edges",
    "environment-variogram.lag": "Class width",
    "environment-variogram.max_distance": "Largest difference",
    "find-populations.borders": "Table of borders",
    "find-populations.fst": "FST between populations",
    "join-counts.locus": "Locus",
    "kinship-slope.density": "Effective density (per m², or per m in one dimension)",
    "variogram-map.max_distance": "Largest separation (m)",
    "simulate.sites": "Places to sample",
    "spatial-pca.max_distance": "Largest distance between neighbours (m)",
    "subset.within": "Polygons",
    "variogram-fit.replicates": "Random draws",
    "zonal-summary.categorical": "The raster holds classes",
    "zonal-summary.raster": "Raster",
}

_OF_SITES = (
    "local-diff", "fst", "isolation-by-distance", "environment-correlation", "combine-species",
    "local-diff-profile", "local-diff-scaling", "stationarity-table",
)  # fmt: skip
# Saved models hold these fields under the names that their options were released with.
FIELD_NAMES = {
    **{f"{command}.sites": "BY" for command in _OF_SITES},
    "diversity-map.gene_copies": "COPIES",
    "variogram-map.max_distance": "CUTOFF",
}
# Saved models hold this as a tick, which QGIS refuses for a choice. Unticked, the data decide.
CLONES_AS_TICKS = {
    "anisotropy", "compare-distances", "compare-measures", "gene-flow", "hardy-weinberg",
    "matrix-regression",
}  # fmt: skip
MEDIA = {"As the polygons say": "", "Land": "land", "Sea": "sea"}
# Their habitat is that of a simulation.
POLYGONS_ONLY = {"local-diff", "local-diff-frequencies", "local-diff-matrix", "simulate"}
# The first choice of a switch that may be left to the command.
UNSET = {
    "clones": "If genotypes repeat",
    "fst.clones": "By default (no)",
}

# The kind of field, where the option's type does not tell it.
KINDS = {
    **dict.fromkeys(["within", "polygons", "habitat", "zones", "window"], "polygons"),
    **dict.fromkeys(["like", "resistance"], "raster"),
    **dict.fromkeys(["crs", "projection"], "crs"),
    **dict.fromkeys(["genets", "strata", "sites", "id_column"], "column"),
    **dict.fromkeys(["loci", "variable"], "columns"),
    "barrier": "shapes",
    "map": "raster",
    "barriers": "shapes",
    "line": "shapes",
    "seed": "text",  # A number box cannot hold every seed that a run may report.
    "current": "raster",
    # With polygons, it names one of their attributes.
    **{f"{command}.sites": "text" for command in _OF_SITES[1:]},
    "simulate.sites": "points",
}

# Shown without unfolding Advanced, as is whatever a command requires.
COMMON = {
    "barrier", "k",
    "band", "bandwidth", "barriers", "breaks", "categorical", "costs", "curve", "density",
    "distance", "interval", "kind", "lag", "markers", "max_distance", "measure", "method",
    "min_pairs", "model", "n_loci", "permutations", "r", "radius", "raster", "resolution",
    "statistic", "test", "variable", "width", "window", "individuals",
}  # fmt: skip


def _plain(values: str) -> dict[str, str]:
    return {value.replace("_", " ").capitalize(): value for value in values.split()}


_FORMATS = (
    "table loci-in-rows genalex genepop structure fstat genetix genodive spagedi eems genemapper "
    "vcf plink plink-raw 012 lfmm geno hapmap dart vector"
)
# Labels and their values; "" leaves it to the command. Models store positions: add at the end.
CHOICES = {
    "closed": _plain("right left"),
    "coding": {
        "Find out": "",
        "A column a locus (120/124)": "alleles",
        "A column a gene copy": "columns",
        "Dosages (0, 1, 2)": "dosage",
        "Dominant bands": "dominant",
        "A row a gene copy": "rows",
        "Counts of each allele": "counts",
    },
    "correction": {"False discovery rate": "fdr", "Holm": "holm"},
    "curve": {
        "Moran's I": "",
        "Coancestry": "coancestry",
        "Alleles in common": "alleles_in_common",
        "Pair correlation of the individuals": "pair_correlation",
        **_plain("product_density mark_correlation map share"),
    },
    "estimator": _plain("mean robust") | {"Cressie and Hawkins": "cressie_hawkins"},
    "format": {"Find out": ""} | {name: name for name in _FORMATS.split()},
    "figures": {"PNG only": "", "SVG too": "svg", "PDF too": "pdf"},
    "gaps": _plain("adjusted plain"),
    "interval": {"None": ""} | _plain("bootstrap permutation"),
    "markers": {"SNPs": "snp", "Microsatellites": "microsatellite", "Dominant bands": "dominant"},
    "measure": {record.title: name for name, record in MEASURES.items()},
    "network": {"Find out": ""} | _plain("gabriel delaunay nearest distance"),
    "panels": {"None": ""} | _plain("loci alleles"),
    "strays": {"Stop and name them": "", "Leave them out": "drop", "Keep them": "keep"},
    "relatives": {"Keep one of each family or repeat": "", "Keep all": "keep"},
    "resample": _plain("pairs loci"),
    "similarity": {"Correlation of allele frequencies": "correlation", "1 − FST": "fst"},
    "statistic": {record.title: name for name, record in STATISTICS.items()},
    "weights": {"Cressie": "cressie", "Number of pairs": "npairs", "Equal": "equal"},
    "anisotropy.model": _plain("exponential spherical gaussian hole_effect"),
    "circuit-distances.average": _plain("conductance resistance"),
    "combine-species.band": {"Local differentiation": "local_diff"} | _plain("semivariance"),
    "compare-distances.model": {"Least squares": "least_squares", "MLPE": "mlpe"},
    "convert.to": {
        "By the file's suffix": "",
        **{name: name.lower() for name in ("CSV", "GenAlEx", "Genepop", "SPAGeDi")},
    },
    "fst.relatives": {"Keep all": "", "Keep one of each family or repeat": "thin"},
    "group-correlograms.permute": {"Find out": ""} | _plain("individuals loci"),
    "local-diff-matrix.kind": _plain("similarity correlation dissimilarity") | {"FST": "fst"},
    "matrix-regression.model": {"Least squares": "least_squares", "MLPE": "mlpe"},
    "sample-rasters.method": {
        "Nearest cell, or the mean within a radius": "",
        "Bilinear": "bilinear",
        **{f"{name.capitalize()} within a radius": name for name in ("median", "min", "max")},
        "Standard deviation within a radius": "sd",
    },
}

# Where the command's help speaks of what is typed in a terminal.
HINTS = {
    "barrier": "Roads, rivers or other features, in any CRS. A polygon stands for its outline.",
    "categorical": "Their numbers are codes, not amounts. Listing them here is enough.",
    "crs": "Longitude and latitude are taken as WGS 84, and other coordinates as a local plane.",
    "distances": "In place of straight lines, as “Least-cost distances” writes it.",
    "permutations": "For tests and envelopes: 999 is usual, and 0 makes no test.",
    "raster": "Each must be a file.",
    "variable": "Environmental values that the points already hold.",
    "where": "As site=A,B or age>=3. Put ; between conditions.",
    "window": "The area that was searched. By default the study area, or else a guess.",
    "compare-distances.distances": "As “Least-cost distances” writes them.",
    "matrix-regression.distances": "As “Least-cost distances” writes them.",
    "zonal-summary.categorical": "Its numbers are codes, as for land cover.",
}
