"""Reading a million simulated rows, over pandas with the format given: python benchmarks/reading.py"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import ratio

import simpy_nhpp as nhpp

ROWS = 1_000_000
LAYOUTS = {
    "ISO stamps": ["%Y-%m-%d %H:%M:%S"],
    "ISO stamps with microseconds and an offset": ["%Y-%m-%dT%H:%M:%S.%f%z"],
    "month first with AM and PM": ["%m/%d/%Y %I:%M:%S %p"],
    "day-first dates and times, in two columns": ["%d/%m/%Y", "%H:%M:%S"],
}


def with_pandas(path, formats):
    frame = pd.read_csv(path)
    return pd.to_datetime(frame["a"] if len(formats) == 1 else frame["a"] + " " + frame["b"], format=" ".join(formats))


seconds = np.sort(np.random.default_rng(1).uniform(0, 365 * 86400, ROWS))
stamps = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(seconds, unit="s")
print("| layout | `read_arrivals` over pandas |\n|---|---|")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "log.csv"
    for name, formats in LAYOUTS.items():
        columns = {column: stamps.strftime(format) for column, format in zip("ab", formats)}
        pd.DataFrame({"id": np.arange(ROWS), **columns, "shop": "north"}).to_csv(path, index=False)
        print(f"| {name} | {ratio(partial(nhpp.read_arrivals, path), partial(with_pandas, path, formats), 3):.2f} |")
