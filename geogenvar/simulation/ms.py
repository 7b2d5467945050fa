"""Command lines for Hudson's ms."""

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.simulation.lattice import Lattice


def ms_command(lattice: Lattice, migration: float, copies: Ints, n_loci: int) -> str:
    """The command for unlinked SNPs on a lattice with one 4Nm, with `copies` from each site."""
    sampled = np.bincount(lattice.of_site, copies, len(lattice.xy)).astype(int)
    links = np.vstack([lattice.links, lattice.links[:, ::-1]]) + 1
    rates = " ".join(f"-m {i} {j} {migration:.6g}" for i, j in sorted(links.tolist()))
    demes = " ".join(map(str, [len(sampled), *sampled]))
    return f"ms {sampled.sum()} {n_loci} -s 1 -I {demes} {rates}"
