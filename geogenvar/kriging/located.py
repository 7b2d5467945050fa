"""From a sampling design to the individuals and sites that the model is fitted to."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.genetics.litters import surplus_littermates
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.kriging.field import MAX_SITES, AlleleField, Between, pooled_sites, straight
from geogenvar.samples.individuals import genotypes_of, plane_of
from geogenvar.sampling.design import MOST_FOR_RELATIVES_IF_POOLED, Sampling
from geogenvar.space.habitat_paths import unfolded

MIN_SITES = 6
# With more loci than this, the sampling design has found the families.
_LOCI_FOR_FAMILIES = 500


class Located(NamedTuple):
    """The individuals that the model may use."""

    rows: Ints  # Among the samples.
    genotypes: Genotypes
    xy: Floats
    site: Ints
    options: dict[str, bool | str | int]  # What a result records of the design.
    between: Between

    @classmethod
    def of(cls, sampling: Sampling) -> "Located":
        """One of each genet and family, if typed at all."""
        samples = sampling.samples
        rows, options = sampling.unrelated(MOST_FOR_RELATIVES_IF_POOLED)
        genotypes = genotypes_of(samples)
        typed = np.zeros(len(samples), bool)
        for loci in genotypes.blocks(10**7 // len(samples)):
            typed |= genotypes.block(loci).any(axis=0)
        if not typed[rows].all():
            blank = np.array(samples.ids)[rows[~typed[rows]]]
            warn(f"These have no typed locus, and are left out: {format_names(blank)}.")
            rows = rows[typed[rows]]
        if options["relatives"] == "thin" and genotypes.n_loci < _LOCI_FOR_FAMILIES:
            out = surplus_littermates(genotypes.take(rows), plane_of(samples).xy[rows])
            if out.any() and sampling.announces:
                warn(
                    f"{out.sum():,} samples look like close kin of two or more near neighbours. A "
                    "family would pass for a population, so the model is fitted to one of each. "
                    f"Left out: {format_names(np.array(samples.ids)[rows[out]], 30)}. "
                    "`relatives=keep` keeps everyone."
                )
            count = int(options["relatives_left_out"]) + int(out.sum())
            rows, options = rows[~out], options | {"relatives_left_out": count}
        habitat = sampling.habitat
        options = options | {"sites": sampling.sites.option, "habitat": sampling.habitat_option}
        xy, site = sampling.xy[rows], sampling.sites.labels[rows]
        between = straight if habitat is None else unfolded(habitat).between
        return cls(rows, genotypes.take(rows), xy, site, options, between)

    def field(self, most: int = MAX_SITES) -> AlleleField:
        """Their allele frequencies by site. Neighbours are pooled if the sites are over `most`."""
        sites = pooled_sites(self.xy, self.site, most)
        if (count := len(np.unique(sites.xy, axis=0))) < MIN_SITES:
            raise InputError(
                f"Telling what distance explains needs {MIN_SITES} separate sites or scattered "
                f"individuals, and there are only {count}. Add sites, or give each individual its "
                "own position and `sites=False`."
            )
        return AlleleField(self.genotypes, sites, self.between)
