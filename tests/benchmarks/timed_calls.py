"""Time the analyses of the first release's `analyze`, called one by one. Any release can run this.

python timed_calls.py '{"path": ..., other options of read}'
"""

import json
import sys
import time
import warnings

import geogenvar as ggv

TEST = {"permutations": 999, "seed": 1}


def one_by_one(samples):
    """The seconds of each call, and the numbers by which two releases are compared."""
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
    }
    for name, call in calls.items():
        start = time.perf_counter()
        results[name] = call()
        seconds[name] = time.perf_counter() - start
    breaks = results["variogram"].options["breaks"]
    answers = {"breaks": list(breaks), "slope": [results["kinship_slope"].slope]}
    for name in ("variogram", "correlogram", "kinship"):
        answers[name] = results[name].table["value"].tolist()
    answers["local_diff"] = results["local_diff"].sites["local_diff"].tolist()
    return seconds, answers


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    options = json.loads(sys.argv[1])
    path = options.pop("path")
    one_by_one(ggv.read(path, **options)[:60])  # Loads the libraries and the kernels.
    print(json.dumps(one_by_one(ggv.read(path, **options))))
