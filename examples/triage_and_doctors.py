"""How many triage nurses and doctors on each shift, so that 76% leave within four hours? Time is in hours.

The department is made up. After triage and a doctor, some patients wait for tests and then see a doctor again.
"""

import simpy
from scipy import stats

import simpy_nhpp as nhpp

SHIFTS, WARMUP, END = [7, 15, 23, 31], 24, 3 * 24
ARRIVALS = nhpp.RandomRate(nhpp.LinearRate([0, 5, 11, 19, 24], [5, 3, 11, 11, 5]), cv=0.1, unit="h").repeat()
TRIAGE, CONSULTATION, TESTS, REVIEW = (stats.gamma(3, scale=mean / 3) for mean in (0.2, 0.7, 2, 0.3))
MEASURED = {"edges": SHIFTS, "period": 24, "warmup": WARMUP}


def department(streams, staff):
    env = simpy.Environment()
    nurses = nhpp.ScheduledResource(env, SHIFTS, staff["nurses"], period=24, wrap=True)
    doctors = nhpp.ScheduledPriorityResource(env, SHIFTS, staff["doctors"], period=24, wrap=True)
    triage = nhpp.Monitor(env, nurses, within=0.25, until=END, name="triage", **MEASURED)
    doctor = nhpp.Monitor(env, doctors, until=END, name="doctor", **MEASURED)
    out_in_time = nhpp.Tally(**MEASURED)

    def seen_by(request, hours):
        with request:
            yield request
            yield env.timeout(hours)

    def patient(i):
        # Everything is drawn on arrival, so that each patient is the same under any staff.
        arrived, needs = env.now, [streams["needs"].draw(one) for one in (TRIAGE, CONSULTATION, TESTS, REVIEW)]
        is_urgent, has_tests = streams["kind"].random() < 0.2, streams["kind"].random() < 0.5
        yield from seen_by(nurses.request(), needs[0])
        yield from seen_by(doctors.request(priority=0 if is_urgent else 2), needs[1])
        if has_tests:
            yield env.timeout(needs[2])
            yield from seen_by(doctors.request(priority=1), needs[3])
        out_in_time.add(arrived, env.now - arrived <= 4)

    nhpp.ArrivalSource(env, ARRIVALS, patient, rng=streams["arrivals"], until=END)
    env.run()
    return triage.metrics() | doctor.metrics() | {"out in 4 hours": out_in_time}


plan = nhpp.plan_staff(
    department,
    edges=SHIFTS,
    costs={"nurses": 1, "doctors": 2.5},
    at_least={"triage in time": 0.9},
    overall_at_least={"out in 4 hours": 0.76},
    runs=50,
    seed=1,
)
print(plan)
plan.plot()[0].figure.savefig("triage_and_doctors.png", dpi=80)
