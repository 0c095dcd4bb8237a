"""Two rotas with the same doctor-hours, in an emergency department. The log is simulated. Time is in hours."""

from functools import partial

import simpy

import simpy_nhpp as nhpp

SHIFTS = [7, 15, 23, 31]  # the night shift runs on to 07:00
ROTAS = {"level": [3, 3, 3], "matched": [3, 4, 2]}
WARMUP, END = 24, 5 * 24
URGENT_SHARE, CONSULTATION, PATIENCE = 0.2, 0.5, 4

# In real life this is nhpp.read_arrivals("attendances.csv", unit="h").
truth = nhpp.RandomRate(nhpp.LinearRate([0, 5, 11, 19, 24], [3, 1.5, 6.5, 6.5, 3]), cv=0.12, unit="h")
log = nhpp.Realizations(nhpp.sample_paths(truth, 16, rng=1), end=24, unit="h", cycle=24)


def department(streams, arrivals, rota):
    env = simpy.Environment()
    doctors = nhpp.ScheduledPriorityResource(env, SHIFTS, rota, period=24, wrap=True)
    monitor = nhpp.Monitor(env, doctors, range(25), within=0.5, period=24, warmup=WARMUP, until=END)

    def patient(i):
        is_urgent = streams["triage"].random() < URGENT_SHARE
        consultation = streams["consultation"].exponential(CONSULTATION)
        patience = streams["patience"].exponential(PATIENCE)
        with doctors.request(priority=0 if is_urgent else 1) as turn:
            yield turn if is_urgent else turn | env.timeout(patience)
            if turn.triggered:
                yield env.timeout(consultation)

    nhpp.ArrivalSource(env, arrivals.repeat(), patient, rng=streams["arrivals"], until=END)
    env.run()
    return monitor.metrics()


models = {name: partial(department, rota=rota) for name, rota in ROTAS.items()}
study = nhpp.compare(models, 20, seed=1, data=log, fit=nhpp.fit_random_rate)
print(study.difference("level", "matched"))

ax = study["level"]["wait"].quantile(0.9).plot(label="3 doctors on every shift")
study["matched"]["wait"].quantile(0.9).plot(ax, label="3 by day, 4 in the evening, 2 at night")
ax.set(title="Waits by hour of arrival (simulated)", ylabel="90th percentile of the wait, in hours")
ax.figure.savefig("emergency_department.png", dpi=100)
