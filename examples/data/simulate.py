"""Writes the simulated files beside it. No real shop or call centre is behind them."""

import datetime as dt
from pathlib import Path

import numpy as np
from scipy import stats

import simpy_nhpp as nhpp

HERE, MONDAY = Path(__file__).parent, dt.datetime(2025, 3, 3)
streams = nhpp.Streams(2025)

# A cafe, open from 08:00 to 17:00 and closed on Sundays.
cafe = nhpp.LinearRate(60 * np.array([8, 8.75, 10, 11.5, 12.5, 14, 17]), np.array([6, 14, 5, 8, 20, 7, 3]) / 60)
rows = ["Order,Date,Time"]
for day in [day for day in range(13) if day != 6]:
    for minute in nhpp.sample(cafe, rng=streams["sales"]):
        rows.append(f"{len(rows)},{MONDAY + dt.timedelta(days=day, minutes=minute):%Y-%m-%d,%H:%M:%S}")
(HERE / "simulated_sales.csv").write_text("\n".join(rows) + "\n")

# A call centre, counted by the half hour. Each day's volume is off by about 15%.
calls = nhpp.LinearRate(60 * np.array([8, 10, 11, 13, 15, 18]), np.array([30, 130, 130, 70, 85, 20]) / 60)
edges, rows = np.arange(480, 1081, 30), ["Date,Start,Calls"]
for day in [day for day in range(26) if day % 7 < 5]:
    volume = streams["volume"].draw(stats.gamma(1 / 0.15**2, scale=0.15**2))
    for minute, count in zip(edges.tolist(), np.histogram(nhpp.sample(volume * calls, rng=streams["calls"]), edges)[0]):
        rows.append(f"{MONDAY + dt.timedelta(days=day, minutes=minute):%Y-%m-%d,%H:%M},{count}")
(HERE / "simulated_calls.csv").write_text("\n".join(rows) + "\n")

# The cafe again, as a real one would be: days differ by 25%, and a quarter of the parties are two who pay apart.
rows = ["Order,Date,Time"]
for day in [day for day in range(27) if day % 7 != 6]:
    volume = streams["cafe volume"].draw(stats.gamma(1 / 0.25**2, scale=0.25**2))
    parties = nhpp.sample(0.8 * volume * cafe, rng=streams["parties"])
    friends = parties[streams["friends"].random(len(parties)) < 0.25]
    friends = friends + streams["friends"].random(len(friends))
    for minute in np.sort(np.r_[parties, friends[friends < cafe.end]]):
        rows.append(f"{len(rows)},{MONDAY + dt.timedelta(days=day, minutes=minute):%Y-%m-%d,%H:%M:%S}")
(HERE / "simulated_cafe.csv").write_text("\n".join(rows) + "\n")
