"""The errors and the warning that a program may catch."""

from geogenvar.base.errors import (
    GeogenvarError,
    GeogenvarWarning,
    InputError,
    LimitError,
    OutputError,
)

__all__ = ["GeogenvarError", "GeogenvarWarning", "InputError", "LimitError", "OutputError"]
