"""The process that compiles ahead on a first run."""

import subprocess

import geogenvar as ggv
from geogenvar.base import runtime
from geogenvar.landscape import windows
from geogenvar.localdiff import decay
from geogenvar.migration import banded
from geogenvar.variography import isotropy, least_squares
from geogenvar.workflow.precompile import compile_later_kernels, compiling_ahead


def test_it_compiles_what_the_job_uses_and_nothing_else(plants):
    kernels = [least_squares._profile, isotropy._shuffled_products, decay._decay, windows._slide]
    kernels += [banded._substitute, banded._invert]
    ggv.analyze(plants[:60], permutations=9, resolution=1000, clones=False)
    used = [list(kernel.signatures) for kernel in kernels]
    compile_later_kernels()
    assert all(used) and [kernel.signatures for kernel in kernels] == used


def test_it_starts_only_if_a_kernel_is_compiled_and_ends_with_the_job(monkeypatch):
    started, start = [], subprocess.Popen

    def watched(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    with ggv.resources(threads=2), compiling_ahead():
        pass
    with ggv.resources(threads=1), compiling_ahead():
        runtime.report_compiling()
    assert not started and not runtime.compile_listeners
    with ggv.resources(threads=2), compiling_ahead():
        runtime.report_compiling()
        runtime.report_compiling()
        assert [process.poll() for process in started] == [None]
    assert started[0].poll() is not None
