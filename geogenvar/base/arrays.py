"""Array types, and the decorator that compiles kernels."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypeAlias, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from geogenvar.base.runtime import report_compiling

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[Any]
Labels: TypeAlias = NDArray[Any]  # Of text, or of the values of a column.

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function with Numba, free of the interpreter lock and cached on disk.

    Kernels are serial: `base.runtime` spreads them over threads or a cluster. Numba keeps the
    cache beside the source or, where that is read-only, in the user's cache folder.

    A first run waits for the compiler. Plain loops compile in a fifth of a second, whereas one use
    of `sum`, `@` or an assignment between slices can add seconds.
    """
    compiler: Any = numba.njit
    compiled = compiler(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    with suppress(RuntimeError, OSError):  # Neither folder is writable.
        compiled._cache = _OptionalCache(function)  # As `cache=True` sets Numba's own.
    return compiled


class _OptionalCache(FunctionCache):
    """A cache whose faults cost only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()  # An empty index lets the new code be saved.
            loaded = None
        if loaded is None:
            report_compiling()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only view."""
    view = array.view()
    view.flags.writeable = False
    return view


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Divide, with NaN where the denominator is zero."""
    numerator, denominator = np.broadcast_arrays(numerator, denominator)
    out = np.full(numerator.shape, np.nan)
    return np.divide(numerator, denominator, out=out, where=denominator != 0)


class SupportsArray(Protocol):
    """An array, a pandas table or column, or a result that NumPy can read."""

    def __array__(self) -> Any: ...


MatrixLike: TypeAlias = SupportsArray | Sequence[Sequence[float]]
