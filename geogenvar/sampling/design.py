"""`Sampling`: what was sampled, decided once and read by every analysis."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import Relatives, words
from geogenvar.base.errors import check_choice, format_names, warn
from geogenvar.genetics.relatives import surplus_relatives
from geogenvar.samples.individuals import genotypes_of, plane_of
from geogenvar.samples.labels import LabelsLike, labels_of, recorded_labels
from geogenvar.samples.samples import Samples
from geogenvar.sampling.clonality import NO_CLONES, Clonality, ClonesIfAsked, ClonesLike
from geogenvar.sampling.sites import SiteLabels, SitesLike
from geogenvar.space.habitat import Habitat, HabitatLike

# The samples that `Sampling.bound` gave out, each with its design.
_BOUND: "WeakKeyDictionary[Samples, Sampling]" = WeakKeyDictionary()


# Seeking relatives compares every pair.
MOST_FOR_RELATIVES = 20_000
# A model that pools neighbours gives up sooner: what a family shares is its pool's own noise.
MOST_FOR_RELATIVES_IF_POOLED = 2000


class Unrelated(NamedTuple):
    """The samples that a model of independent individuals may use, and a record of that choice."""

    rows: Ints
    options: dict[str, bool | str | int]


@dataclass(frozen=True, eq=False)
class Sampling:
    """The samples with their genets, sites, strata, close relatives and habitat.

    It answers two questions: what is exchanged under a null (`Exchange.of`), and which rows a model
    of independent individuals may use (`unrelated`). The doubts of reading are on the samples.
    """

    samples: Samples
    clonality: Clonality = NO_CLONES
    given_sites: SitesLike | SiteLabels = None
    strata: Ints | None = None
    strata_option: bool | str = False
    relatives: Relatives | None = None  # None thins them, unless an analysis has too many.
    announces: bool = True  # Whether it warns of what it leaves out. A study's findings say that.
    habitat: Habitat | None = None

    @classmethod
    def of(
        cls,
        samples: Samples,
        clones: ClonesLike | None = None,
        sites: SitesLike = None,
        strata: LabelsLike | None = None,
        relatives: Relatives | None = None,
        habitat: HabitatLike | None = None,
        announces: bool = True,
    ) -> "Sampling":
        """The design for a test or a model. The data decide whatever the user did not."""
        design = _BOUND.get(samples) or cls(samples, announces=announces)
        if clones is not None or samples not in _BOUND:
            design = replace(design, clonality=Clonality.decided(samples, clones, announces))
        if sites is not None:
            design = replace(design, given_sites=sites)
        if habitat is not None:
            found = Habitat.of(habitat, plane_of(samples), samples.crs, samples.ids)
            design = replace(design, habitat=found)
        if strata is not None:
            layers = labels_of(samples, strata, "strata", "stratum")
            design = replace(design, strata=layers, strata_option=recorded_labels(strata))
        if relatives is not None:
            return replace(design, relatives=check_choice("relatives", relatives, words(Relatives)))
        return replace(design, relatives="keep") if clones is False else design

    @classmethod
    def as_collected(
        cls,
        samples: Samples,
        clones: ClonesIfAsked = None,
        sites: SitesLike = None,
        strata: LabelsLike | None = None,
        relatives: Relatives | None = None,
    ) -> "Sampling":
        """The design for a description, in which every sample counts unless the user says not."""
        if samples in _BOUND:
            return cls.of(samples, clones, sites, strata, relatives)
        counted = False if clones is None else clones
        return cls.of(samples, counted, sites, strata, relatives or "keep")

    @cached_property
    def sites(self) -> SiteLabels:
        """Each individual's site, found on first use."""
        given = self.given_sites
        return given if isinstance(given, SiteLabels) else SiteLabels.of(self.samples, given)

    @property
    def genets(self) -> Ints | None:
        """Each sample's genet; None if every sample counts in full."""
        return self.clonality.genets

    @property
    def xy(self) -> Floats:
        """The positions on the plane, moved into the habitat if there is one."""
        return plane_of(self.samples).xy if self.habitat is None else self.habitat.xy

    @property
    def habitat_option(self) -> str | bool:
        """What a result records of the habitat."""
        return False if self.habitat is None else self.habitat.option

    def settled(self) -> "Sampling":
        """The same design, with its sites found now."""
        return replace(self, given_sites=self.sites)

    def bound(self) -> Samples:
        """The samples, such that any analysis of them reads this design, and decides nothing."""
        plane_of(self.samples)  # The copy then shares it.
        samples = copy.copy(self.samples)
        _BOUND[samples] = self.settled()
        return samples

    def among(self, rows: Ints) -> "Sampling":
        """The design of some of the samples."""
        return replace(
            self,
            samples=self.samples[rows],
            clonality=self.clonality.among(rows),
            given_sites=self.sites.among(rows),
            habitat=self.habitat and self.habitat.among(rows),
            strata=None if self.strata is None else pd.factorize(self.strata[rows])[0],
        )

    def without_clones(self) -> "Sampling":
        """The same design, with every sample counting in full."""
        return replace(self, clonality=NO_CLONES, given_sites=self.sites)

    def unrelated(self, most: int = MOST_FOR_RELATIVES) -> Unrelated:
        """One sample of each genet, repeat and family, with a warning that names the others.

        Near copies at a short distance pass for strong local drift, and steer a whole map. Among
        over `most` samples, relatives are sought only if the user asked.
        """
        samples, xy = self.samples, plane_of(self.samples).xy
        relatives = self.relatives or ("thin" if len(samples) <= most else "keep")
        rows, left_out = self.clonality.one_of_each_genet(xy), 0
        if relatives == "thin" and len(rows) > 2:
            # In order of position, so that the order of the samples does not matter.
            rows = rows[np.lexsort(xy[rows].T[::-1])]
            genotypes = genotypes_of(samples)
            key = (surplus_relatives, hash(rows.tobytes()), hash(xy.tobytes()))
            out = genotypes.once(key, lambda: surplus_relatives(genotypes.take(rows), xy[rows]))
            if (left_out := int(out.sum())) and self.announces:
                warn(
                    f"{left_out:,} of {len(rows):,} samples repeat another, or are its parent, "
                    "offspring or full sib. They would distort a map, so only one of each group "
                    "is kept. Left out: "
                    f"{format_names(np.array(samples.ids)[np.sort(rows[out])], 30)}. "
                    "`relatives=keep` keeps everyone."
                )
            rows = np.sort(rows[~out])
        options = {"clones": self.clonality.option, "relatives": relatives}
        return Unrelated(rows, options | {"relatives_left_out": left_out})
