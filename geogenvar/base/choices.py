"""The options that take one of a few words. Checks and help texts read them from here.

Measures and statistics are records, in `geogenvar.genetics`.
"""

from typing import Literal, TypeAlias, get_args

Closed: TypeAlias = Literal["right", "left"]
EstimatorName: TypeAlias = Literal["mean", "robust", "cressie_hawkins"]
FitWeights: TypeAlias = Literal["cressie", "npairs", "equal"]
BoundedModel: TypeAlias = Literal["exponential", "spherical", "gaussian", "hole_effect"]
Resample: TypeAlias = Literal["pairs", "loci"]
Permute: TypeAlias = Literal["individuals", "loci"]
Correction: TypeAlias = Literal["fdr", "holm"]
SimilarityName: TypeAlias = Literal["correlation", "fst"]
MatrixKind: TypeAlias = Literal["correlation", "similarity", "dissimilarity", "fst"]
Average: TypeAlias = Literal["posterior", "prior"]
MarkerKind: TypeAlias = Literal["snp", "microsatellite", "dominant"]
RasterMethod: TypeAlias = Literal["nearest", "bilinear", "mean", "sd", "min", "median", "max"]
CircuitAverage: TypeAlias = Literal["conductance", "resistance"]
RegressionModel: TypeAlias = Literal["least_squares", "mlpe"]
OutputFormat: TypeAlias = Literal["gpkg", "csv", "genalex", "genepop", "spagedi"]
VectorFormat: TypeAlias = Literal["svg", "pdf"]
Gaps: TypeAlias = Literal["adjusted", "plain"]
Network: TypeAlias = Literal["gabriel", "delaunay", "nearest", "distance"]
Strays: TypeAlias = Literal["drop", "keep"]
Relatives: TypeAlias = Literal["thin", "keep"]
Coding: TypeAlias = Literal["alleles", "columns", "rows", "dosage", "dominant", "counts"]
CallFault: TypeAlias = Literal["no_reads", "failed", "undeclared"]


def words(choice: object) -> tuple[str, ...]:
    """The words that one of these options allows."""
    return get_args(choice)
