"""Two rotas with the same doctor-hours, in an emergency department. The log is simulated. Time is in hours."""

from functools import partial
from pathlib import Path

import simpy

import simpy_nhpp as nhpp

SHIFTS = [7, 15, 23, 31]  # the night shift runs on to 07:00
ROTAS = {"level": [3, 3, 3], "matched": [3, 4, 2]}
WARMUP, END = 24, 5 * 24
PATIENCE = 4

# Each row has a patient's class, and their hours with a doctor.
log = nhpp.read_arrivals(
    Path(__file__).parent / "data" / "simulated_attendances.csv", unit="h", keep=["Class", "Hours"]
)


def fit(days):
    return nhpp.fit_random_rate(days).repeat(), nhpp.Attributes(days, ["Class", "Hours"])


def department(streams, fitted, rota):
    arrivals, patients = fitted
    env = simpy.Environment()
    doctors = nhpp.ScheduledPriorityResource(env, SHIFTS, rota, period=24, wrap=True)
    monitor = nhpp.Monitor(env, doctors, range(25), within=0.5, period=24, warmup=WARMUP, until=END)

    def patient(row):
        is_urgent, patience = row.Class == "urgent", streams["patience"].exponential(PATIENCE)
        with doctors.request(priority=0 if is_urgent else 1) as turn:
            yield turn if is_urgent else turn | env.timeout(patience)
            if turn.triggered:
                yield env.timeout(row.Hours)

    nhpp.ArrivalSource(env, arrivals, patient, items=patients, rng=streams["arrivals"], until=END)
    env.run()
    return monitor.metrics()


models = {name: partial(department, rota=rota) for name, rota in ROTAS.items()}
study = nhpp.compare(models, 20, seed=1, data=log, fit=fit)
print(study.difference("level", "matched"))

ax = study["level"]["wait"].quantile(0.9).plot(label="3 doctors on every shift")
study["matched"]["wait"].quantile(0.9).plot(ax, label="3 by day, 4 in the evening, 2 at night")
ax.set(title="Waits by hour of arrival (simulated)", ylabel="90th percentile of the wait, in hours")
ax.figure.savefig("emergency_department.png", dpi=100)
