"""False alarms of every test on ponds with GPS scatter, with no option given."""

import sys
import warnings

import numpy as np
import pandas as pd

from tests.sampling.ponds import p_values

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    table = pd.DataFrame(p_values(np.random.default_rng(seed)) for seed in range(count))
    alarms = table <= 0.05
    columns = {"first 20": alarms[:20].sum(), f"of {count}": alarms.sum(), "tested": table.count()}
    print(pd.DataFrame(columns).to_string())
