"""Timing and memory for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from geogenvar.pairs import matrices

_AVX2_FEATURES = (
    "64bit adx aes avx avx2 bmi bmi2 cmov crc32 cx16 cx8 f16c fma fsgsbase fxsr lzcnt mmx movbe "
    "pclmul popcnt sahf sse sse2 sse3 sse4.1 sse4.2 ssse3 xsave"
)
# Variables that hold Numba, OpenBLAS and NumPy to AVX2, on a processor that also has AVX-512.
AVX2 = {
    "NUMBA_CPU_NAME": "znver3",
    "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in _AVX2_FEATURES.split()),
    "NUMBA_CACHE_DIR": str(Path(tempfile.gettempdir()) / "geogenvar-avx2-kernels"),
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def best_time(work, repeats=3):
    """The shortest of several runs, in seconds, and what the last one returned."""
    times = []
    for _ in range(repeats):
        matrices._kept.clear()  # Or a second run would only look up its pair values.
        start = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def run_measured(command):
    """Run a command, and give its seconds, its peak memory in MB, and what it printed."""
    # A child's peak starts from its parent's size, so a small go-between starts the command.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True); seconds = time.perf_counter() - start;"
        "print(); print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    arguments = [sys.executable, "-c", launcher, *map(os.fspath, command)]
    printed = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True).stdout
    output, _, figures = printed.rstrip().rpartition("\n")
    seconds, peak = map(float, figures.split())
    return seconds, peak / 1e6 * (1 if sys.platform == "darwin" else 1024), output


def show_ratio(work, ours, peer, theirs):
    """Print one comparison."""
    print(f"{work}: {ours:.3g} s; {peer}: {theirs:.3g} s; {theirs / ours:.1f} times as fast")
