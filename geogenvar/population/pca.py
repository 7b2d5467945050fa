"""`pca`: principal components of allele counts."""

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.wording import in_words
from geogenvar.base.choices import Gaps
from geogenvar.base.errors import check_integer
from geogenvar.base.runtime import Compute, resources
from geogenvar.population.ordination import Ordination, prepared, projected, spread_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PrincipalComponents(Ordination):
    """A point for each individual: its `id`, its scores `PC1`, `PC2` and so on, and `missing`.

    The eigenvalue of a component is the sample variance of its scores.
    """

    _name = "pca"
    _title = "Principal components"

    def summary(self) -> str:
        first = self._eigenvalues.iloc[:3]
        shares = in_words([f"{share:.1%}" for share in first["share"]])
        verb = "holds" if len(first) == 1 else "hold"
        counts = "scaled allele counts" if self._options["scale"] else "allele counts"
        return (
            f"{in_words(list(first['axis']))} {verb} {shares} of the "
            f"variance in {counts}.{self._treatment()}"
        )


def pca(
    samples: SamplesLike,
    *,
    components: int = 10,
    scale: bool = False,
    gaps: Gaps = "adjusted",
    clones: ClonesIfAsked = None,
    **compute: Unpack[Compute],
) -> PrincipalComponents:
    """Find the principal components of centred allele counts.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    components : int
        How many to keep, if the data have so many.
    scale : bool
        Divide each count by its binomial standard deviation, as PLINK does. Rare alleles then weigh
        as much as common ones.
    gaps : {"adjusted", "plain"}
        Predict missing calls from the structure of the typed ones, or set them to the mean.
    clones : bool, str or sequence, optional
        Find the axes from one sample of each genet. Every sample still gets scores. By default
        every sample counts.
    **compute
        `threads`, `memory` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    PrincipalComponents
        The scores as points, with `eigenvalues` and `loadings`.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> axes = ggv.pca(ggv.read("data/plants.csv"), components=2, clones=True)
    >>> list(axes.table)
    ['id', 'PC1', 'PC2', 'missing', 'x', 'y']
    """
    with resources(**compute):
        samples, components = as_samples(samples), check_integer("components", components, 1)
        sampling = Sampling.as_collected(samples, clones)
        matrix, options = prepared(sampling, scale, gaps)
        spread = spread_of(matrix)
        sizes, scores = spread.principal(components)
        total = matrix.total(spread.total)
        names = [f"PC{number}" for number in range(1, len(sizes) + 1)]
        columns = {"eigenvalue": sizes / (len(scores) - 1), "share": sizes / total}
        return PrincipalComponents(
            _provenance=positions_of(samples)[1],
            _options={"components": len(names)} | options,
            _sampling=sampling,
            _eigenvalues=pd.DataFrame({"axis": names} | columns),
            **projected(samples, matrix, scores, names),
        )
