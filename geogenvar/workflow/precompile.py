"""On a first run, compile the kernels of later steps in a second process.

Numba compiles on one core. By the time that `analyze` needs these kernels, they are in its cache.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from geogenvar.base.runtime import compile_listeners, thread_count


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start that process if a kernel has to be compiled in the block, and end it with the block."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        quiet = subprocess.DEVNULL
        with suppress(OSError):  # The job then compiles them itself.
            # -P keeps the working folder off the path, where a user's numpy.py may lie.
            command = [sys.executable, "-P", "-m", __name__]
            started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    if thread_count() > 1:
        compile_listeners.append(start)
    try:
        yield
    finally:
        with suppress(ValueError):
            compile_listeners.remove(start)
        for process in started:
            process.kill()  # Numba renames each file of its cache into place, so none is cut short.
            process.wait()


def compile_later_kernels() -> None:
    """Call each on a few numbers, in the order in which the job will need them."""
    import numpy as np

    from geogenvar.variography.least_squares import FittedClasses, profile

    ones, square = np.ones(2), np.ones((2, 2))
    profile(FittedClasses(ones, ones, ones, True), np.ones((1, 2, 1)))

    from geogenvar.genotypes.genotypes import Genotypes
    from geogenvar.landscape.windows import in_windows
    from geogenvar.localdiff.decay import decayed
    from geogenvar.migration.banded import inverse_band, solve_in_place
    from geogenvar.variography.isotropy import Spectrum, shuffled_contrasts

    shuffled_contrasts(Spectrum(square, np.ones((2, 2, 2))), (np.array([[0, 1]]), square[:1]))
    decayed(ones, 1)
    solve_in_place(square, square.copy())
    inverse_band(square)
    calls = np.zeros((2, 200, 2), np.int8)
    in_windows(Genotypes.from_calls(calls, ["a"] * 200, [("1", "2")] * 200), square, square, 1, 2)


if __name__ == "__main__":
    compile_later_kernels()
