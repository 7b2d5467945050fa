"""Time the analyses of the first release's `analyze`. Any release can run this.

python timed_calls.py calls|answers '{"path": ..., other options of read}'
python timed_calls.py analyze ARGUMENTS
"""

import json
import sys
import time
from importlib import import_module
from importlib.util import find_spec

import geogenvar as ggv

TEST = {"permutations": 999, "seed": 1}


def one_by_one(samples):
    """The seconds of each call."""
    seconds, results = {}, {}
    calls = {
        "find_clones": lambda: ggv.find_clones(samples),
        "variogram": lambda: ggv.variogram(samples, **TEST),
        "fit": lambda: results["variogram"].fit(),
        "directional_variograms": lambda: ggv.directional_variograms(samples),
        "anisotropy": lambda: ggv.anisotropy(samples, **TEST),
        "variogram_map": lambda: ggv.variogram_map(samples),
        "correlogram": lambda: ggv.correlogram(samples, **TEST),
        "kinship": lambda: ggv.correlogram(samples, "loiselle", **TEST),
        "kinship_slope": lambda: ggv.kinship_slope(samples, **TEST),
        "local_diff": lambda: ggv.local_diff(samples),
        "isolation_by_distance": lambda: results["local_diff"].isolation_by_distance(**TEST),
        "surface": lambda: results["local_diff"].surface(),
        "diversity_map": lambda: ggv.diversity_map(samples),
    }
    for name, call in calls.items():
        start = time.perf_counter()
        results[name] = call()
        seconds[name] = time.perf_counter() - start
    return seconds


def answers(samples):
    """Numbers that no release has corrected, on data without gaps."""
    classes = {"breaks": [0, 1000, 2500, 6000]}
    curves = {
        "variogram": ggv.variogram(samples, **classes),
        "correlogram": ggv.correlogram(samples, permutations=0, **classes),
        "kinship": ggv.correlogram(samples, "loiselle", permutations=0, **classes),
    }
    found = {name: curve.table["value"].tolist() for name, curve in curves.items()}
    slope = ggv.kinship_slope(samples, permutations=0, **classes)
    sites = ggv.local_diff(samples, clones=False, distance=500, prior={"range": 3000}).sites
    return found | {"slope": [slope.slope, slope.sp], "local_diff": sites["local_diff"].tolist()}


def read(options):
    options = json.loads(options)
    return ggv.read(options.pop("path"), **options)


def calls(options):
    one_by_one(read(options)[:60])  # Loads the libraries and the kernels.
    return one_by_one(read(options))


def command(*arguments):
    from geogenvar.cli import main

    sys.argv = ["geogenvar", "analyze", *arguments]
    try:
        main()
    except SystemExit as end:
        assert not end.code


def analyze(*arguments):
    """The seconds of the steps that every release has, less those of writing their results."""
    home, seconds = "geogenvar.workflow" if find_spec("geogenvar.workflow") else "geogenvar.cli", []

    def count(owner, name, sign):
        function = getattr(owner, name)

        def timed(*arguments, **options):
            start = time.perf_counter()
            function(*arguments, **options)
            seconds.append(sign * (time.perf_counter() - start))

        setattr(owner, name, timed)

    for step in ("variography", "correlograms", "localdiff", "landscape"):
        count(import_module(f"{home}.steps.{step}"), "run", 1)
    count(import_module(f"{home}.job").Job, "add", -1)
    command(*arguments)
    return sum(seconds)


if __name__ == "__main__":
    modes = {"calls": calls, "analyze": analyze}
    modes["answers"] = lambda options: answers(read(options))
    print(json.dumps(modes[sys.argv[1]](*sys.argv[2:])))
