"""The standard figures name their sites, and colour groups alike."""

import numpy as np

import geogenvar as ggv
from tests.population import Field
from tests.sampling.ponds import ponds


def test_groups_have_one_colour_in_the_scatter_and_on_the_map():
    field = ponds(np.random.default_rng(0), n_ponds=6)
    axes, side = ggv.pca(field.samples()), np.where(field.xy[:, 0] < 5000, "west", "east")

    def colours(ax):
        return {dots.get_label().strip(): dots.get_facecolor().tolist() for dots in ax.collections}

    assert colours(axes.plot_scores(by=side)) == colours(axes.plot(by=side))
    assert list(colours(axes.plot_scores(by=side))) == ["east", "west"]
    assert list(colours(axes.plot_scores())) == list("123456")


def test_the_heat_map_puts_similar_sites_together():
    rng = np.random.default_rng(1)
    pools = ponds(rng, n_ponds=2, size=200, fst=0.3).calls.reshape(2, 20, 10, 10, 2)
    site = np.arange(400) // 10
    calls = pools.swapaxes(0, 1).reshape(400, 10, 2)  # The two pools alternate.
    samples = Field(rng.uniform(0, 1e4, (40, 2))[site], calls, site).samples()
    names = [int(label.get_text()) for label in ggv.pairwise_fst(samples).plot().get_xticklabels()]
    assert len(names) == 40 and np.count_nonzero(np.diff(np.array(names) % 2)) == 1
