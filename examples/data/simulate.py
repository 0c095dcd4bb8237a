"""Writes the simulated files beside it. No real shop, call centre or hospital is behind them."""

import datetime as dt
from pathlib import Path

import numpy as np
import simpy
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

# A smaller call centre, call by call. Calls are longer in the afternoon, mean patience is 4 minutes, and one caller
# in twenty hangs up in the menu, before joining the line.
AGENTS, rows = [4, 6, 6, 5, 5, 6, 6, 4], ["Arrived,Outcome,Wait,Talk"]
line = nhpp.RandomRate(
    nhpp.LinearRate(60 * np.array([9, 10.5, 13, 15, 17]), np.array([30, 70, 40, 45, 20]) / 60), cv=0.15
)
for day in [day for day in range(26) if day % 7 < 5]:
    env, calls_of_the_day = simpy.Environment(), {}
    agents = nhpp.ScheduledResource(env, range(540, 1021, 60), AGENTS)

    def call(i, env=env, agents=agents, found=calls_of_the_day):
        came, talk = env.now, streams["talk"].exponential(3.5 if env.now < 780 else 6)
        if streams["menu"].random() < 0.05:
            found[came] = "menu,0,"
            return
        with agents.request() as turn:
            yield turn | env.timeout(streams["patience"].exponential(4))
            wait = f"{60 * (env.now - came):.0f}"
            found[came] = f"answered,{wait},{60 * talk:.0f}" if turn.triggered else f"abandoned,{wait},"
            yield env.timeout(talk * turn.triggered)

    nhpp.ArrivalSource(env, line, call, rng=streams["call log"])
    env.run()
    for minute, rest in sorted(calls_of_the_day.items()):
        rows.append(f"{MONDAY + dt.timedelta(days=day, minutes=minute):%Y-%m-%d %H:%M:%S},{rest}")
(HERE / "simulated_call_log.csv").write_text("\n".join(rows) + "\n")

# An emergency department. More of the night's patients are urgent, and urgent ones need longer with a doctor.
department = nhpp.RandomRate(nhpp.LinearRate([0, 5, 11, 19, 24], [3, 1.5, 6.5, 6.5, 3]), cv=0.12, unit="h")
rows = ["Arrived,Class,Hours"]
for hour in nhpp.sample(department.repeat(cycles=16), rng=streams["attendances"]):
    is_urgent = streams["class"].random() < (0.35 if hour % 24 < 7 else 0.17)
    need = streams["need"].draw(stats.gamma(2, scale=0.4 if is_urgent else 0.21))
    rows.append(
        f"{MONDAY + dt.timedelta(hours=hour):%Y-%m-%d %H:%M:%S},{'urgent' if is_urgent else 'minor'},{need:.2f}"
    )
(HERE / "simulated_attendances.csv").write_text("\n".join(rows) + "\n")
