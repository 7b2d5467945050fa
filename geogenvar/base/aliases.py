"""Released names of options that have another name now. They work, and no help lists them."""

from typing import TypeVar

from geogenvar.base.errors import InputError

Value = TypeVar("Value")

# By function: each old name, with today's.
ALIASES = {
    "diversity_map": {"copies": "gene_copies"},
    "variogram_map": {"cutoff": "max_distance"},
    **{name: {"by": "sites"} for name in ("local_diff", "pairwise_fst", "isolation_by_distance")},
    **{
        name: {"environment": "rasters"}
        for name in (
            "gene_flow",
            "environment_correlation",
            "environment_variogram",
            "residual_variogram",
            "matrix_regression",
        )
    },
}


def either(**names: Value | None) -> Value | None:
    """The value of an option, which was given by today's name or else by the old one."""
    (name, value), (old_name, old_value) = names.items()
    if value is not None and old_value is not None:
        raise InputError(f"`{old_name}=` is another name for `{name}=`. Give only one of them.")
    return old_value if value is None else value
