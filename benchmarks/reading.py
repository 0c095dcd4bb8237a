"""Time and peak memory in reading a simulated log of ten columns: python benchmarks/reading.py [ROWS]

Each figure is over pandas.read_csv(usecols=...) plus to_datetime with the format given. Each reading has a process of
its own, so that its peak is its own.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROUNDS = 3
BLOCK = 50_000
# The patterns of the time's columns, and how many rows each order has.
LAYOUTS = {
    "ISO stamps": (["%Y-%m-%d %H:%M:%S"], 1),
    "ISO stamps with microseconds and an offset": (["%Y-%m-%dT%H:%M:%S.%f%z"], 1),
    "month first with AM and PM": (["%m/%d/%Y %I:%M:%S %p"], 1),
    "day-first dates and times, in two columns": (["%d/%m/%Y", "%H:%M:%S"], 1),
    "ISO stamps, two rows for each order, which gets a warning": (["%Y-%m-%d %H:%M:%S"], 2),
}
# ru_maxrss would start from the parent's size. Linux has the process's own peak in VmHWM, in kB.
MEASURE = """
import re, time, warnings
import pandas as pd, simpy_nhpp as nhpp
read_arrivals = nhpp.read_arrivals
warnings.simplefilter("ignore")
began = time.process_time()
{job}
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write_log(path, rows, formats, rows_in_an_order):
    """One block of a few days is written again and again, with later dates and with new order numbers."""
    rng = np.random.default_rng(1)
    seconds = np.sort(rng.uniform(0, 18 * 86400, BLOCK // rows_in_an_order)).repeat(rows_in_an_order)
    stamps = pd.Timestamp("1999-01-10", tz="UTC") + pd.to_timedelta(seconds, unit="s")
    block = pd.DataFrame(
        {
            "order_id": [f"BLOCK{n // rows_in_an_order:05}" for n in range(BLOCK)],
            **{name: stamps.strftime(format) for name, format in zip("ab", formats)},
            "customer_id": rng.integers(0, 10**6, BLOCK),
            "shop": rng.choice(["north", "south", "harbour"], BLOCK),
            "product": rng.choice(["tea", "coffee", "sandwich", "soup of the day"], BLOCK),
            "quantity": rng.integers(1, 5, BLOCK),
            "price": rng.uniform(1, 20, BLOCK).round(2),
            "payment": rng.choice(["card", "cash"], BLOCK),
            "status": "paid",
            **({"note": "none given"} if len(formats) == 1 else {}),
        }
    )
    header, text = block.to_csv(index=False, lineterminator="\n").split("\n", 1)
    date_format = formats[0].replace("T", " ").split()[0]
    days = pd.date_range("1999-01-10", periods=18)
    with path.open("w") as file:
        file.write(header + "\n")
        for n in range(rows // BLOCK):
            own = text.replace("BLOCK", str(100 + n))
            for day in days:
                own = own.replace(
                    day.strftime(date_format), (day + pd.Timedelta(days=365 + 18 * n)).strftime(date_format)
                )
            file.write(own)


def measure(jobs):
    """The best seconds and megabytes of each job. They take turns."""
    runs = [
        [subprocess.check_output([sys.executable, "-c", MEASURE.format(job=job)]).split() for job in jobs]
        for _ in range(ROUNDS)
    ]
    return np.array(runs, float).min(axis=0) / [1, 1024]


def main(rows):
    print(
        "| layout | pandas | time, with `time=` | without | memory, with `time=` | without |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for name, (formats, rows_in_an_order) in LAYOUTS.items():
            write_log(path, rows, formats, rows_in_an_order)
            columns = list("ab"[: len(formats)])
            joined = " + ' ' + ".join(f"frame[{column!r}]" for column in columns)
            base, *ours = measure(
                [
                    f"frame = pd.read_csv({str(path)!r}, usecols={columns})\n"
                    f"pd.to_datetime({joined}, format={' '.join(formats)!r})",
                    f"read_arrivals({str(path)!r}, time={columns})",
                    f"read_arrivals({str(path)!r})",
                ]
            )
            ratios = " | ".join(f"{ratio:.2f}" for ratio in (np.array(ours) / base).T.ravel())
            print(f"| {name} | {base[0]:.1f} s, {base[1]:.0f} MB | {ratios} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
