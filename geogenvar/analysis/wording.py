"""Phrases and labels that the results of several analyses share."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import significant

DIFFERENTIATION_LABELS = {
    "local_diff": "Local differentiation",
    "relative": "Local differentiation (1 = uniform landscape)",
    "smoothed": "One minus the kriged correlation",
    "semivariance": "Semivariance to neighbours",
}
ONE_TEST = "The slope of kinship is the test of isolation by distance."


def label_of(column: str) -> str:
    """What a column or a band is called on a colour scale."""
    stem, _, suffix = column.rpartition("_")
    parts = {"se": "standard error", "low": "lower limit", "high": "upper limit"}
    if stem in DIFFERENTIATION_LABELS and suffix in parts:
        return f"{DIFFERENTIATION_LABELS[stem]}: {parts[suffix]}"
    return DIFFERENTIATION_LABELS.get(column, column.replace("_", " "))


def subject(options: Any) -> str:
    """The locus or allele of a result, to follow the name of its statistic."""
    if options["allele"] is not None:
        return f" for allele {options['allele']}" + subject({**options, "allele": None})
    return "" if options["locus"] is None else f" at {options['locus']}"


def span(length: Callable[[float], str], lower: float, upper: float) -> str:
    """Where the pairs of a class are, in words, given how to write a distance."""
    if upper == 0:
        return "at one position"
    if upper == float("inf"):
        return f"over {length(lower)} apart"
    return f"{length(lower) if lower else 'up'} to {length(upper)} apart"


def counted(count: int, noun: str) -> str:
    """A number with its noun, as "1 factor" or "2 factors"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def in_words(items: Sequence[str]) -> str:
    """A list as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def site_verdict(within: pd.DataFrame, alpha: float) -> str:
    """What the first tested class within sites says, as a sentence to put before others."""
    if within.empty or "p_value" not in within:
        return ""
    p_value = within["p_value"].iloc[0]
    if not significant(p_value, alpha):
        return f"Members of one site are not clearly more alike than chance ({p_text(p_value)}). "
    return f"Sites differ: their members are more alike than chance ({p_text(p_value)}). "
