"""Plots that show how well the model suits the data."""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.localdiff.posterior import Posterior
from geogenvar.writers import figures

_MOST_DOTS = 20_000
_CLASSES = 15


def draw_pairs(ax: Any, distances: Floats, values: Floats) -> None:
    """Draw a dot for each pair of sites, or an even share of them, and the means of all."""
    upper = np.triu_indices(len(distances), 1)
    order = np.argsort(distances[upper], kind="stable")
    x, y = distances[upper][order], values[upper][order]
    shown = slice(None, None, -(-len(x) // _MOST_DOTS))
    faint = float(np.clip(1500 / len(x[shown]), 0.1, 0.7))
    style = {"s": 7, "color": figures.GREY, "linewidths": 0, "alpha": faint, "rasterized": True}
    ax.scatter(x[shown], y[shown], label="Pairs of sites", **style)
    classes = np.minimum((x / x.max() * _CLASSES).astype(int), _CLASSES - 1)
    count = np.bincount(classes)
    means = [np.bincount(classes, axis)[count > 0] / count[count > 0] for axis in (x, y)]
    ax.plot(*means, "o", color=figures.COLOURS[0], label="Mean of a distance class")


def draw_posterior(ax: Any, posterior: Posterior, unit: str) -> None:
    """Fill the axes with a smoothed density for each parameter. Dashes are the prior's bounds."""
    ax.set_axis_off()
    for k, (name, (lowest, highest)) in enumerate(posterior.prior.bounds.items()):
        panel, values = ax.inset_axes([0.05, 0.78 - 0.345 * k, 0.93, 0.21]), posterior.points[:, k]
        mean = posterior.weights @ values
        if lowest == highest:
            panel.axvline(mean, color=figures.COLOURS[0])
        else:
            spread = max(np.sqrt(posterior.weights @ (values - mean) ** 2), 1e-9 * mean)
            x = np.linspace(max(lowest, mean - 5 * spread), min(highest, mean + 5 * spread), 200)
            if name == "range":
                density: Any = _between_nodes(x, values, posterior.weights)
            else:  # Mirror the points in the bounds, so that no mass is smoothed across them.
                density = sum(
                    np.exp(-0.5 * ((x[:, None] - at) / (0.45 * spread)) ** 2) @ posterior.weights
                    for at in (values, 2 * lowest - values, 2 * highest - values)
                )
            panel.fill_between(x, density, color=figures.COLOURS[0], alpha=0.6, linewidth=0)
            for bound in {lowest, highest} & {x[0], x[-1]}:
                panel.axvline(bound, color=figures.COLOURS[1], linestyle="--")
        panel.set(xlabel={"alpha": "α", "lambda": "λ"}.get(name), yticks=[], ylim=(0, None))
        panel.set_ylabel("Density")
        panel.locator_params(axis="x", nbins=6)
        panel.spines[["top", "right"]].set_visible(False)
    figures.length_axis(panel.xaxis, "Range", unit)


def _between_nodes(x: Floats, values: Floats, weights: Floats) -> Floats:
    """The density of a parameter with so few nodes that smoothing would show each as a bump."""
    from scipy.interpolate import Akima1DInterpolator

    nodes, index = np.unique(values, return_inverse=True)
    logs = np.log(np.bincount(index, weights) / np.gradient(nodes) + 1e-300)
    curve = Akima1DInterpolator(nodes, np.maximum(logs - logs.max(), -30))
    return np.exp(curve(np.clip(x, nodes[0], nodes[-1])))
