import json
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from scipy.special import betainc

from srgm import JelinskiMoranda, LearnedForecaster
from srgm.cli import main
from srgm.cli._flags import parse
from srgm.datasets import load
from srgm.io import read_failures
from tests.helpers import NO_GROWTH, TESTS

FILES = TESTS / "files"
QUICK = ("--model", "jm", "--inference", "wilks")


@pytest.fixture
def run(capsys):
    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def words(text):
    return " ".join(text.split())


def test_one_screen_for_a_bundled_series(run):
    status, out, err = run("musa_sys1", "--mission-time", 1000, "--target-reliability", 0.9)
    assert (status, err) == (0, "")
    assert len(out.splitlines()) <= 24
    assert max(map(len, out.splitlines())) <= 100
    for phrase in (
        "musa_sys1: 136 failures in 25 hours (91,208 seconds)",
        "Reliability is growing",
        "Next failure",
        "In ten times as much testing (253 hours)",
        "no failure in the next 1,000 seconds",
        "more testing",
        "a rough guess",
    ):
        assert phrase in words(out)
    assert not any(word in out for word in ("nan", "Do not rely", "Laplace", "AIC", "likelihood"))


def test_details_add_the_statistics(run):
    out = words(run("nlr", "--details")[1])
    for phrase in ("Laplace -3.1", "1. PrequentialEnsemble", "n_faults = 47.93"):
        assert phrase in out
    high = JelinskiMoranda().fit(load("nlr")).confidence_interval("remaining_faults")[1]
    assert f" 8 (0 to {high:.0f}) " in out
    assert "zeta" not in out


def test_json_holds_the_librarys_figures(run):
    arguments = ("--model", "jm", "--level", 0.9, "--mission-time", 1e4, "--json")
    report = strict(run("nlr", *arguments)[1])
    rate = 4.41403775e-6 * 7.9342386
    assert report["faults"]["inference"] == "exact"
    assert (report["faults"]["remaining"], report["faults"]["high"]) == approx(
        (7.9342386, 32.1403), rel=2e-6
    )
    assert report["forecast"]["next_failure"]["median"] == approx(0.693147 / rate, rel=1e-5)
    assert report["forecast"]["reliability"] == approx(2.7182818 ** (-rate * 1e4))
    released = "data level trend ranking forecast faults notes outlook cautions parameters release"
    assert " ".join(report) == f"{released} outlooks groups long_run"


def test_no_growth_and_an_infinite_bound_in_plain_words(run, tmp_path):
    (path := tmp_path / "gaps.txt").write_text("\n".join(map(str, NO_GROWTH.y)))
    out = words(run(path, "--model", "jm")[1])
    assert all(
        phrase in out
        for phrase in ("There is no growth", "no finite estimate", "upper bound is infinite")
    )
    assert strict(run(path, "--json")[1])["faults"]["remaining"] == "Infinity"


def test_too_few_failures_and_a_bad_fit_in_plain_words(run, tmp_path):
    (path := tmp_path / "gaps.txt").write_text("3 1 9 7")
    assert "too few failures to rank" in words(run(path)[1])
    assert "SchickWolverton fits these data badly" in words(
        run("musa_sys6", "--model", "schick-wolverton")[1]
    )


@pytest.mark.parametrize(
    "arguments",
    [
        [FILES / "sfrat_counts.csv"],
        ["musa_sys4_daily", "--model", "GoelOkumoto", "--inference", "bootstrap"],
        [FILES / "tracker.csv", "--start", "2024-01-08 09:30", "--unit", "weeks", "--column", "3"],
        [FILES / "dacs_quiet.txt", "--inference", "exact"],
        ["ntds", "--model", "mo", "--inference", "bayes"],
    ],
)
def test_reports_and_plots(run, tmp_path, arguments):
    status, out, err = run(*arguments, "--json", "--plot", tmp_path / "plot.png")
    assert (status, err) == (0, "")
    assert strict(out)["faults"]["low"] >= 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("1\n2\n3\n", [], "Pass --kind gaps or --kind times"),
        ("date\n01/02/2024\n01/03/2024\n", [], "--dayfirst or --no-dayfirst"),
        ("gap\n3\n", [], "two failures"),
        ("\x1b[2J,b\n3,5\n1,1\n2,7\n", [], r"--column with one of '\x1b[2J'"),
        ("gap\n3\n1\n", ["--level", "95"], "--level"),
        ("gap\n3\n1\n", ["--model", "best"], "no model 'best'"),
        ("gap\n3\n1\n", ["--colour"], "--help"),
        ("gap\n3\n1\n", ["--target-reliability", "0.9"], "needs --mission-time"),
        ("gap\n3\n1\n", ["--plot", "missing/plot.png"], "Check the path"),
        ("gap\n3\n1\n", ["--model", "gjm", "--inference", "exact"], "strategies apply"),
        ("FC\n3\n1\n", ["--model", "sw"], "these data are counts"),
        ("gap\n3\n1\n", ["--horizon", "soon"], "such as 3months, 6weeks"),
        ("gap\n3\n1\n", ["--horizon", "6weeks"], "these data have no unit"),
        ("gap\n3\n1\n", ["--horizon", "2030-01-01"], "is a date, but these data have none"),
        ("gap\n3\n1\n", ["--horizon", "0"], "--horizon"),
        (
            "date\n2024-01-02\n2024-01-05\n2024-01-09\n",
            ["--horizon", "2024-01-09"],
            "must lie after",
        ),
        ("gap\n3\n1\n", ["--by", "priority"], "priority"),
        (None, [], "There is no file"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(run, tmp_path, content, arguments, message):
    if content:
        (tmp_path / "data.csv").write_text(content)
    status, out, err = run(tmp_path / "data.csv", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_python_m_reads_standard_input_and_shows_no_bar_in_a_pipe():
    content = "<b>$x$\x1b[2J\n" + (FILES / "gaps.txt").read_text()
    result = subprocess.run(
        [sys.executable, "-m", "srgm", "-"], input=content, text=True, capture_output=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert r"<b>$x$\x1b[2J" in result.stdout


def shell(redirection, arguments="--version"):
    command = f'"{sys.executable}" -m srgm {arguments} {redirection}'
    return subprocess.run(command, shell=True, text=True, capture_output=True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("redirection", "arguments", "message"),
    [
        (">/dev/full", "--version", "No space left"),
        (">/dev/full", f"{FILES / 'gaps.txt'}", "No space left"),
        (">&-", "--help", "standard output: it is closed"),
        ("<&-", "-", "Standard input is closed"),
        ("2>&-", "missing.csv", ""),
        ("2>/dev/full", "missing.csv", ""),
    ],
)
def test_a_full_or_closed_stream_gives_one_message(redirection, arguments, message):
    result = shell(redirection, arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == bool(message)


def test_ctrl_c_while_the_libraries_load_shows_no_traceback():
    code = """
import signal, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "numpy":
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupt())
from srgm.cli import main
sys.exit(main(["nlr"]))
"""
    result = subprocess.run([sys.executable, "-c", code], text=True, capture_output=True)
    assert (result.returncode, result.stderr) == (130, "")


def test_running_out_of_memory_gives_one_message(run, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("srgm.cli._command.analyse", exhaust)
    status, out, err = run("nlr")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "not enough memory" in err


def test_a_target_above_the_reliability_is_not_met_now(run):
    arguments = "--model jm --inference bayes --mission-time 5000 --target-reliability .84 --json"
    forecast = strict(run("musa_sys3", *arguments.split())[1])["forecast"]
    assert forecast["reliability"] < 0.84
    assert forecast["time_to_target"] > 0


def test_assurance_reaches_the_target_time(run):
    arguments = "--model jm --mission-time 1e4 --target-reliability .9 --assurance .8 --json"
    time = strict(run("nlr", *arguments.split())[1])["forecast"]["time_to_target"]
    # The target needs six of the 7.93 faults left to be found.
    found = 1 - 2.7182818 ** (-4.41403775e-6 * time)
    assert betainc(6, 2.9342386, found) == approx(0.8, abs=0.01)


def test_the_outlook_leads_and_is_the_learned_forecast(run):
    data = load("nlr")
    assert run("nlr", *QUICK)[1].splitlines()[1].startswith("Outlook")
    for flags, horizon in (((), data.duration / 4), (("--horizon", 5000), 5000)):
        outlook = strict(run("nlr", "--json", *QUICK, *flags)[1])["outlook"]
        interval = LearnedForecaster().fit(data).failures_interval(horizon, 0.95)
        assert (outlook["horizon"], outlook["low"], outlook["high"]) == (horizon, *interval)


def test_a_rate_that_rose_and_then_fell_is_not_called_decay(run):
    out = words(run("musa_sys1_daily", "--mission-time", 5, "--target-reliability", 0.9)[1])
    assert "last 12 working days, down from 2.9 in the 12 before. Reliability is growing" in out
    assert "by LearnedForecaster" in out
    assert "not in sight" in out
    assert "coming faster" not in out
    assert "at least" not in out


def test_a_bound_that_was_overtaken_is_not_trusted(run):
    report = strict(run("musa_sys1", "--model", "jm", "--inference", "wilks", "--json")[1])
    data, overtaken = load("musa_sys1"), 0
    for k in range(5):
        past = data.until(0.8 * (2 / 3) ** k * data.duration)
        high = JelinskiMoranda().fit(past).confidence_interval("remaining_faults", 0.95)[1]
        overtaken += len(data) - len(past) > high
    assert report["faults"]["record"]["overtaken"] == overtaken > 0
    out = words(run("musa_sys1", "--model", "jm", "--inference", "wilks")[1])
    assert f"overtaken at {overtaken} of 5 earlier points" in out
    assert "Do not rely on this count" in out


def test_a_fall_from_a_late_peak_is_reported(run, tmp_path):
    counts = [0, 0, 1, 0, 0, 1, 0, 1, 1, 1, 1, 1, 3, 6, 14, 4, 0, 0, 0, 0]
    (path := tmp_path / "counts.csv").write_text("\n".join(map(str, ["failures", *counts])))
    assert "None over the last 3 time units, down from 6 per time unit" in words(run(path)[1])


BROUGHT = FILES / "brought"


def test_a_doubt_about_the_reading_comes_first(run):
    out = run(BROUGHT / "counts_short_headers.csv")[1]
    assert out.startswith("Warning")
    assert words(out).count("--kind counts") == 1


def test_coinciding_dates_are_counted_unless_gaps_are_needed(run):
    report = strict(run(BROUGHT / "dates_only.csv", "--json")[1])
    assert "counted per day" in report["data"]["description"]
    assert 1 < report["forecast"]["failure_rate"] < 4
    for flags in (
        ("--model", "sw", "--inference", "wilks"),
        ("--model", "jm", "--inference", "bayes"),
        ("--period", "none", *QUICK),
    ):
        assert "as gaps in days" in (out := words(run(BROUGHT / "dates_only.csv", *flags)[1]))
        assert "counted per day" not in out


def test_where_selects_and_excludes(run):
    path = BROUGHT / "jira_mixed_types.csv"
    flags = ["--where", "Issue Type=Bug,story", "--where", "Resolution!=Fixed", "--period", "week"]
    assert strict(run(path, "--json", *flags)[1])["data"]["n_failures"] == 6 + 9
    assert "'Sub-task'" in run(path, "--where", "Issue Type=Defect")[2]


def test_help_and_mistakes_import_nothing_slow():
    code = "import sys, srgm.cli; srgm.cli.main(['--colour']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_an_abbreviation_keeps_its_meaning():
    flags = parse(["f", "--co", "a", "--u=h", "--l", ".9", "--p", "a.png", "--target", ".8"])
    assert parse(["f", "--de", ","]).decimal == ","
    assert (flags.column, flags.unit, flags.level, flags.plot) == ("a", "h", 0.9, "a.png")


def test_release_decisions_parameters_and_their_plots(run, tmp_path):
    flags = ["--model", "go", "--costs", "1,5,.1", "--target-rate", 0.01, "--json"]
    plots = ["--cost-plot", tmp_path / "a.svg", "--demonstration-plot", tmp_path / "b.pdf"]
    report = strict(run(FILES / "gaps.txt", *flags, *plots)[1])
    assert report["release"]["least_cost"]["time"] == approx(106.372, abs=5e-3)
    assert report["release"]["demonstration"]["decision"] == "reject"
    assert report["parameters"]["values"] == approx({"a": 33.9935, "b": 0.00579016}, rel=1e-5)
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")
    assert "Pass --life with" in run("ntds", "--model", "mo", "--costs", "1,5,.1")[2]


def test_a_family_and_covariates(run):
    assert "LifetimeNHPP(gompertz): a = " in run("musa_sys3_daily", "--model", "gompertz")[1]
    flags = ["printer1", "--covariates", "tc,cov", "--model", "cnhpp"]
    assert "needs --plan" in run(*flags)[2]
    report = strict(run(*flags, "--plan", "tc=100,cov=0.01", "--json")[1])
    assert list(report["parameters"]["values"])[:2] == ["tc", "cov"]
    assert report["forecast"]["model"] == "CovariateNHPP"


def test_the_report_never_replaces_the_data(run, tmp_path):
    (path := tmp_path / "gaps.txt").write_text("3 1 9 7")
    assert "would overwrite the data" in run(path, "--report", path)[2]
    assert run(path, "--report", tmp_path / "a.html")[0] == 0
    assert "too short to try an outlook" in (tmp_path / "a.html").read_text()


def test_a_message_names_flags_and_leaves_the_users_text_alone(run, tmp_path):
    (path := tmp_path / "a.csv").write_text("level=3,kind=x\n4.5,1.5\n2.5,7.5\n9.5,3.5\n")
    status, _, error = run(path)
    assert status == 2
    assert "Pass --column with one of 'level=3', 'kind=x', and --kind if" in words(error)
    path.write_text("my level=3,kind=x\n4.5,1.5\n2.5,7.5\n9.5,3.5\n")
    assert "column 'my level=3'" in words(run(path, "--column", "my level=3", *QUICK)[1])
    with pytest.raises(ValueError, match="Pass column= with"):
        read_failures(path)
