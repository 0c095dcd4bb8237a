import ast
import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from known import ROOT, WAGON, steady_queue
from tables import stamps

import simpy_nhpp as nhpp
from simpy_nhpp.cli import main
from simpy_nhpp.cli._terminal import PHRASES, in_flags

pytestmark = pytest.mark.usefixtures("folder")
SALES, CALLS = (str(ROOT / "examples" / "data" / f"simulated_{name}.csv") for name in ("sales", "calls"))


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


def test_fit_prints_saves_and_draws(run, folder):
    status, out, err = run("fit", SALES, "-o", "rate.json", "--plot", "rate.png", "--title", r"$5 to $\nope")
    assert (status, err) == (0, "")
    assert "940 arrivals in 12 days" in out
    assert "the busiest stretch is 12:00 to 13:00" in out
    assert nhpp.load("rate.json").selection == nhpp.fit(nhpp.read_arrivals(SALES)).selection
    assert (folder / "rate.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["leemis", "wavelet", "steps", "spline", "eptmp", "power-law"])
def test_each_method(run, method):
    assert run("fit", SALES, "--method", method, "--window", "8:00", "17:00", "--unit", "h", "-o", "rate.json")[0] == 0
    expected = getattr(nhpp, f"fit_{method.replace('-', '_')}")(nhpp.read_arrivals(SALES, window=(8, 17), unit="h"))
    assert nhpp.load("rate.json").cumulative(12) == expected.cumulative(12)


def test_a_break_by_the_clock_comes_every_day(run):
    assert run("fit", SALES, "--cycle", "week", "--break", "17:00", "8:00", "-o", "rate.json")[0] == 0
    rate = nhpp.load("rate.json")
    assert not rate([479, 1021, 3 * 1440 + 479, 3 * 1440 + 1021]).any()
    assert rate(3 * 1440 + 481) > 0


def test_a_random_rate_is_fitted_saved_and_played(run):
    assert "understaff. Use simpy-nhpp fit --random" in " ".join(run("fit", CALLS, "--counts")[1].split())
    status, out, _ = run(
        "fit", CALLS, "--counts", "--random", "--method", "steps", "-o", "days.json", "--plot", "a.png"
    )
    assert (status, "Days differ by 15%" in out, "Wait ratio" in out) == (0, True, True)
    written = run("sample", "days.json", "--seed", "1", "--cycles", "2")[1].splitlines()[1:]
    assert written == [
        f"1,{t!r}" for t in nhpp.sample_paths(nhpp.load("days.json").repeat(cycles=2), 1, rng=1)[0].tolist()
    ]


def test_check(run):
    assert "Consistent with Poisson" in run("check", SALES)[1]
    assert "overdispersed" in run("check", CALLS, "--counts")[1]


def test_sample_writes_the_librarys_own_times(run):
    nhpp.save(WAGON, "rate.json")
    assert run("sample", "rate.json", "--seed", "5", "--paths", "3", "--cycles", "2", "-o", "out.csv") == (0, "", "")
    written = nhpp.read_arrivals("out.csv", realization="path").times
    assert all(map(np.array_equal, written, nhpp.sample_paths(WAGON.repeat(cycles=2), 3, rng=5)))
    _, out, err = run("sample", "rate.json")
    seed = int(err.split("--seed ")[1].split()[0])
    assert out.splitlines() == ["path,time", *(f"1,{t!r}" for t in nhpp.sample(WAGON, rng=seed).tolist())]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["fit", "nowhere.csv"], "nowhere.csv: No such file"),
        (["fit", "two.csv"], "pick one of --time 'in', --time 'out'"),
        (["fit", "vague.csv"], "pass --dayfirst or --monthfirst"),
        (["fit", SALES, "--time", "When"], "is not a column"),
        (["fit", SALES, "--method", "best"], "invalid choice"),
        (["fit", SALES, "--break", "12:00", "13:00"], "the breaks hold"),
        (["fit", SALES, "--plot", "rate.docx"], ".png"),
        (["fit", SALES, "-o", "no/folder.json"], "does not exist"),
        (["fit", "two.csv", "-o", "two.csv"], "must be different files"),
        (["fit", CALLS, "--counts", "--method", "leemis"], "use --method auto"),
        (["check", CALLS, "--counts", "--unique", "Date"], "not for --counts"),
        (["sample", SALES], "not a saved rate"),
        (["sample", "endless.json"], "give --end"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_status(run, folder, arguments, message):
    (folder / "two.csv").write_text("in,out\n9:00,9:05\n")
    (folder / "vague.csv").write_text("at\n03/04/2024 10:00\n")
    nhpp.save(WAGON.repeat(), "endless.json")
    status, _, err = run(*arguments)
    assert status in (1, 2)
    assert message in err
    assert err.startswith("simpy-nhpp: error: ")
    assert err.count("\n") == 1


def test_help_and_version(run):
    assert run("--version")[:2] == (0, f"simpy-nhpp {nhpp.__version__}\n")
    assert "%d.%m.%Y" in run("fit", "--help")[1]


def test_the_module_reads_a_pipe_and_saves_though_nobody_reads_its_output():
    with open(SALES, "rb") as log:
        command = [sys.executable, "-m", "simpy_nhpp", "fit", "-", "-o", "rate.json"]
        with subprocess.Popen(command, stdin=log, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            process.stdout.close()
            assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert nhpp.load("rate.json").total == pytest.approx(940 / 12)


HOURLY = [
    f"2024-03-0{4 + n // 3} {8 + n % 3}:00,{people},{n % 4}" for n, people in enumerate([40, 95, 130, 35, 88, 142])
]


def said(run, *arguments):
    return " ".join(" ".join(run(*arguments)[1:]).split())


def test_plain_counts_are_read_as_counts_and_doubtful_ones_are_asked_about(run, folder):
    (folder / "plain.csv").write_text("\n".join(["at,Pedestrians,temperature", *HOURLY]))
    (folder / "vague.csv").write_text("\n".join(["at,north,south", *HOURLY]))
    assert "530 arrivals in 2 days" in said(run, "check", "plain.csv")
    assert "Counted in" in said(run, "check", CALLS)
    assert "pass one of --count 'north', --count 'south'; if each row is one arrival, pass --rows arrivals" in said(
        run, "check", "vague.csv"
    )
    assert "530 arrivals" in said(run, "check", "vague.csv", "--count", "north")
    assert "6 arrivals" in said(run, "check", "plain.csv", "--rows", "arrivals")


@pytest.mark.parametrize(("part", "whole"), [("Abandoned calls", "Received"), ("Cars", "Total")])
def test_a_count_that_may_be_part_of_another_is_asked_about(run, folder, part, whole):
    rows = [f"2024-03-04 {hour:02}:00,{hour % 3},{20 + hour % 7}" for hour in range(24)]
    (folder / "parts.csv").write_text("\n".join([f"at,{part},{whole}", *rows]))
    assert f"one of --count '{part}', --count '{whole}'" in said(run, "check", "parts.csv")
    (folder / "whole.csv").write_text("\n".join(["at,casual,count", *rows]))
    assert "546 arrivals" in said(run, "check", "whole.csv")


def test_several_files_and_the_readers_flags(run, folder):
    (folder / "a.csv").write_text("at,till,no\n2024-03-04 09:00,1,A\n2024-03-04 09:10,2,A\n2024-03-04 09:10,2,A\n")
    (folder / "b.csv").write_text("at,till,no\n2024-03-05 09:30,1,A\nTotal,,\n")
    both = ["check", "a.csv", "b.csv", "--unique", "till", "no"]
    assert "b.csv, line 3" in said(run, *both)
    assert "2 arrivals in 2 days" in said(run, *both, "--bad-rows", "skip", "--no-restarts")
    assert "3 arrivals in 2 days" in said(run, *both, "--bad-rows", "skip", "--restarts")
    assert "1 arrival in 1 day" in said(run, "check", "--unique", "no", "a.csv")
    (folder / "laps.csv").write_text("lap\n4\n1\n2\n")
    assert "3 arrivals in 1 realization, 0 to 7" in said(run, "check", "laps.csv", "--gap", "lap")


@pytest.mark.parametrize("reader", [nhpp.read_arrivals, nhpp.read_counts])
def test_each_option_has_a_flag(run, reader):
    flags = run("fit", "--help")[1]
    # No command has a use for kept columns.
    options = [name for name in inspect.signature(reader).parameters if name not in ("source", "keep")]
    assert all(f"--{name.replace('_', '-')}" in flags for name in options)


@pytest.mark.parametrize(("flags", "step"), [(["--unround"], 1), (["--unround", "1/2"], 0.5)])
def test_unrounding(run, folder, flags, step):
    (folder / "log.csv").write_text("\n".join(["at", *(f"{at:%F %H:%M}" for at in stamps(300))]))
    assert "leemis" not in said(run, "fit", "log.csv")
    assert "--unround spreads them out" in said(run, "fit", "log.csv", "--method", "leemis")
    assert "Ties" not in said(run, "fit", "log.csv", *flags, "--seed", "3", "--method", "leemis", "-o", "rate.json")
    expected = nhpp.fit_leemis(nhpp.read_arrivals("log.csv").unround(step, rng=3))
    assert nhpp.load("rate.json").inverse(7.3) == expected.inverse(7.3)


PYTHON = re.compile(r"\w=|\w\(|\b(fit|read|plot|with)_[a-z]|\b(data|rate)\.(?!json|png)\w|Source|RandomRate|the source")


def test_no_advice_is_in_python(run, folder):
    rng = np.random.default_rng(1)
    logs = {
        "heaped": [f"{at:%F %H}:{at.minute // 15 * 15 if n % 2 else at.minute:02}" for n, at in enumerate(stamps(400))],
        "groups": [str(at) for at in stamps(200) for _ in range(rng.integers(1, 5))],
        "even": [
            f"2024-03-0{day} {9 + n // 6}:{n % 6}{rng.integers(2)}:{rng.integers(10, 60)}"
            for day in range(1, 8)
            for n in range(40)
        ],
        "weekends": [str(at) for at in stamps(2500, days=28) if at.weekday() > 4 or rng.random() < 0.3],
    }
    for name, lines in logs.items():
        (folder / name).write_text("\n".join(["at", *lines]))
        for command in (["check", name], ["fit", name, "--method", "steps"], ["fit", name, "--break", "9:00", "12:00"]):
            assert not PYTHON.search(said(run, *command))
    nhpp.save(nhpp.RandomRate(WAGON, cv=0.2), "days.json")
    nhpp.save(WAGON, "rate.json")
    for flags in (
        ["days.json", "-n", "3"],
        ["days.json", "--scv", "2"],
        ["rate.json", "--scv", "2", "-n", "3"],
        [SALES],
    ):
        assert not PYTHON.search(said(run, "sample", *flags))


def test_each_phrase_that_is_put_into_flags_is_in_some_message():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "simpy_nhpp").rglob("*.py") if path.stem != "_terminal"]
    written = " ".join(str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    assert [phrase for phrase in PHRASES if phrase not in written] == []


@pytest.mark.parametrize(
    ("in_python", "on_the_command_line"),
    [
        ("as with where={'Shop': \"Jo's\", 2: 'a'}, or", "as with --where 'Shop=Jo'\"'\"'s' --where 2=a, or"),
        ("with observed=[('1 9:00', '2'), ('3', '4')].", "with --observed '1 9:00' '2' '3' '4'."),
        ("'?start=1 breaks=' is bad; pass time='a'", "'?start=1 breaks=' is bad; pass --time 'a'"),
        ("unit=icu/x.csv, days=7.csv; see window=.", "unit=icu/x.csv, days=7.csv; see --window."),
        ("try scv=0.4 in the source.", "try simpy-nhpp sample --scv 0.4."),
    ],
)
def test_advice_with_values_is_put_into_flags(in_python, on_the_command_line):
    assert in_flags(in_python) == on_the_command_line


def test_no_patience_means_that_customers_are_lost(run):
    nhpp.save(WAGON, "rate.json")
    assert "are lost" in said(
        run, "staff", "rate.json", "--service", "0.1", "--within", "0", "--patience", "0", "--share", "0.8"
    )


STAFF = ["--service", "3min", "--within", "20s", "--share", "0.8"]


def test_staff_plans_from_a_log_and_says_how_the_real_days_would_have_gone(run, folder):
    status, out, err = run("staff", CALLS, *STAFF, "--patience", "0.2h", "-o", "plan.csv", "--plot", "plan.png")
    assert (status, err) == (0, "")
    queue = nhpp.QueueModel(nhpp.fit_random_rate(nhpp.read_counts(CALLS)), 3, patience=12, within=1 / 3)
    table = pd.read_csv("plan.csv")
    assert tuple(table["staff"]) == nhpp.plan_staff(queue, at_least={"in time": 0.8}, seed=0).staff
    assert table["time"][0] == "08:00"
    assert 80 <= int(re.search(r"(\d+)% would have been in time in the log's 20 days", out)[1]) <= 90
    assert (folder / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert not PYTHON.search(out)


def planned_from(run, hours, *flags):
    """What the command says of a log with arrivals at these hours since a midnight, and its table."""
    stamps = pd.Timestamp("2025-03-03") + pd.to_timedelta(np.sort(hours), unit="h").floor("s")
    pd.DataFrame({"arrived": stamps}).to_csv("log.csv", index=False)
    status, out, err = run("staff", "log.csv", *flags, "-o", "plan.csv")
    assert (status, err) == (0, "")
    return " ".join(out.split()), pd.read_csv("plan.csv").query("staff > 0")


def evenly(days, a_day, opens, closes):
    rng = np.random.default_rng(1)
    return np.concatenate([24 * day + rng.uniform(opens, closes, rng.poisson(a_day)) for day in range(days)])


@pytest.mark.parametrize(
    ("days", "opens", "closes", "words"),
    [(1, 12, 13, None), (20, 22, 26, "both sides of midnight"), (10, 0, 24, "round the clock")],
)
def test_staff_runs_round_the_clock_only_if_people_come_then(run, folder, days, opens, closes, words):
    out, table = planned_from(run, evenly(days, 80, opens, closes), "--service", "40s", "--within", "1min")
    assert set(table["start"] // 60) == {hour % 24 for hour in range(opens, closes)}
    assert re.findall("both sides of midnight|round the clock", out) == [words] * bool(words)
    assert ("warm-up" in out) == bool(words)


@pytest.mark.parametrize(("opens", "closes"), [(0, 24), (8, 18)])
def test_staff_plans_one_level_of_beds(run, folder, opens, closes):
    hours = evenly(140, 4, opens, closes)
    _, table = planned_from(run, hours, "--service", "2d", "--within", "0s", "--share", "0.9")
    exact = next(beds for beds in range(9, 30) if steady_queue(len(hours) / 140, 2, beds)["in time"] >= 0.9)
    [(start, end, beds)] = table[["start", "end", "staff"]].to_numpy()
    assert (start, end) == (0, 1440)
    assert exact <= beds <= exact + 1


def test_staff_keeps_up_with_email_that_may_wait_overnight(run, folder):
    hours = evenly(30, 16, 16, 20)
    _, table = planned_from(run, hours, "--service", "30min", "--within", "24h")
    assert 1 < table["staff"].sum() / (len(hours) / 30 / 2) < 1.5


def test_staff_plans_half_hours_and_whole_shifts_for_an_overall_target(run, folder):
    shifts = ["--shift", "22:00", "01:00", "--shift", "23:30", "02:00"]
    hours = evenly(10, 200, 22, 26)
    out, table = planned_from(run, hours, *STAFF, "--every", "30min", "--overall", *shifts)
    staff = dict(zip(table["time"], table["staff"]))
    assert len(staff) == 8
    assert staff["00:00"] == staff["22:00"] + staff["01:30"]
    assert float(re.search(r'Overall, "in time" is ([\d.]+)%', out)[1]) >= 80


def test_staff_names_the_worst_busy_hour(run, folder):
    # One server is ample for 9 and 11 o'clock, and only just enough for 10.
    hours = np.concatenate([evenly(30, 10, 9, 10), evenly(30, 19, 10, 11), evenly(30, 10, 11, 12)])
    out, table = planned_from(run, hours, "--service", "1min", "--within", "0s", "--share", "0.6")
    assert table["staff"].tolist() == [1, 1, 1]
    assert "The worst busy hour is 10:00 to 11:00" in out


@pytest.mark.parametrize("rate", [nhpp.StepRate([0, 2], [400]), nhpp.RandomRate(nhpp.StepRate([0, 2], [400]), cv=0.1)])
def test_staff_reads_a_saved_rate_in_the_unit_that_is_given(run, folder, rate):
    nhpp.save(rate, "rate.json")
    run("staff", "rate.json", "--unit", "min", "--service", "1s", "--within", "1s", "-o", "plan.csv")
    assert pd.read_csv("plan.csv")[["start", "end"]].to_numpy().tolist() == [[0, 2]]


def test_staff_gives_one_plan_from_a_table_of_rates_and_from_that_rate_saved(run, folder):
    (folder / "rates.csv").write_text("period,arrivals per hour\n09:00-10:00,40\n10:00-11:00,90\n11:00-12:00,20\n")
    nhpp.save(nhpp.read_rates("rates.csv"), "rate.json")
    from_a_table, saved = (said(run, "staff", name, *STAFF).partition("Plan")[2] for name in ("rates.csv", "rate.json"))
    assert from_a_table == saved
    assert re.search(r"09:00 to 10:00 4 .* 10:00 to 11:00 7 ", saved)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--share", "80"], "such as 0.8 or 80%"),
        (["--service", "3 weeks"], "such as 3min"),
        ([], "no time unit, so give --unit"),
        (["--days", "Mon"], "--days is for a log"),
    ],
)
def test_staff_mistakes(run, flags, message):
    nhpp.save(WAGON, "rate.json")
    assert message in said(run, "staff", "rate.json", *STAFF, *flags)


def test_running_out_of_memory_gives_a_message(run, monkeypatch):
    monkeypatch.setattr(nhpp.fitting, "fit", lambda *_: bytes(2**62))
    status, _, err = run("fit", SALES)
    assert (status, "not enough memory" in err) == (1, True)


@pytest.mark.parametrize("flags", [[], ["--random"]])
def test_a_fit_says_once_what_the_mean_day_hides(run, folder, flags):
    days = pd.date_range("2025-01-06", periods=42)
    counts = np.random.default_rng(1).poisson(np.where(days.day_of_week == 5, 100, 1000))
    pd.DataFrame({"date": days, "calls": counts}).to_csv("calls.csv", index=False)
    [line] = re.findall(r"Weekdays differ: .*? apart with --days", said(run, "fit", "calls.csv", "--counts", *flags))
    assert "Saturdays have 10%" in line
    assert "--cycle week" in line
