import base64
import datetime as dt
import json
import os
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from srgm import FailureData, LearnedForecaster, PrequentialEnsemble
from srgm.cli import main
from srgm.datasets import load
from srgm.exceptions import DataWarning
from srgm.report import analyse
from tests.helpers import NTDS, opened

HOSTILE = '<script>alert(1)</script><img src="x">{{ 7 * 7 }}$x$\x1b'


@pytest.fixture(scope="module")
def report():
    data = FailureData(NTDS.y, 0, "days", HOSTILE, dt.datetime(2024, 1, 8))
    shown = {"title": HOSTILE, "groups": {HOSTILE: data}}
    return analyse(data, model="go", costs=(1, 5, 0.1), target_rate=0.1, **shown)


def test_it_is_the_commands_screen_and_json(capsys):
    report = analyse(load("nlr"), mission_time=1e4)
    main(["nlr", "--mission-time", "1e4"])
    assert capsys.readouterr().out == f"{report}\n"
    main(["nlr", "--mission-time", "1e4", "--json"])
    forecast = json.loads(capsys.readouterr().out)["forecast"]
    assert forecast == report.to_dict()["forecast"]
    assert forecast["reliability"] == approx(
        PrequentialEnsemble().fit(load("nlr")).reliability(1e4)
    )


def test_the_page_has_no_script_and_asks_for_nothing(report):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := report.to_html())
    links = [own[key] for _, own in tags for key in ("src", "srcset", "href") if key in own]
    assert len(links) == 5
    assert all(link.startswith("data:") for link in links)
    assert "script" not in dict(tags)
    assert "&lt;script&gt;alert(1)" in page
    assert "{{ 7 * 7 }}$x$\\x1b" in page
    assert "<script" not in report._repr_html_()


def test_the_plot_is_on_the_calendar(report):
    growth = base64.b64decode(re.search(r'src="data:[^,]*,([^"]*)', report.to_html())[1]).decode()
    assert re.search(r"2024-\d\d-01", growth)


def test_a_failed_write_leaves_the_old_file(report, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        report.to_html(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_long_series_is_weighed_as_by_every_refit(monkeypatch):
    data = FailureData(np.random.default_rng(0).weibull(0.8, 600) * np.linspace(1, 3, 600))
    quick = PrequentialEnsemble().fit(data).weights_
    monkeypatch.setattr("srgm.ensemble._weights._LONG", 10**6)
    assert quick == approx(PrequentialEnsemble().fit(data).weights_, abs=0.03)


def test_the_page_leads_with_its_title_and_ends_with_the_statistics(report):
    page = report.to_html()
    assert "<title>&lt;script&gt;" in page
    parts = ["Data as of 2024-09-14", "in each period", "By group", "earlier outlooks would"]
    places = [page.index(part) for part in [*parts, "Release targets", "<h2>Statistics"]]
    assert places == sorted(places)


def test_the_page_is_the_same_under_any_matplotlib_settings(report):
    own = {"timezone": "Pacific/Auckland", "font.size": 30, "svg.fonttype": "none"}
    with matplotlib.style.context("dark_background"), matplotlib.rc_context(own):
        page = report.to_html()
        assert matplotlib.rcParams["font.size"] == 30
    assert page == report.to_html()


def test_threads_keep_their_own_notes_and_leave_the_warnings_alone():
    def notes(size):
        return analyse(FailureData(NTDS.y[:size]), model="jm", inference="wilks").to_dict()["notes"]

    notes(5)  # Imports add filters of their own.
    before = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(notes, sizes := [4, 5, 6, 7, 8, 9] * 2))
    for size, own in zip(sizes, found, strict=True):
        assert re.findall(r"This one has (\d+)", " ".join(own)) == [str(size)]
    assert (warnings.filters, warnings.showwarning) == before
    with pytest.raises(DataWarning):
        LearnedForecaster().fit(FailureData(NTDS.y[:4]))


def test_a_projects_screen_and_page_fit_no_growth_model(monkeypatch):
    monkeypatch.setattr("srgm.report._ranking.compare", pytest.fail)
    monkeypatch.setattr("srgm.report._analysis.fit_named", pytest.fail)
    monkeypatch.setattr("srgm.report._analysis.FaultCount", pytest.fail)
    page = analyse(replace(NTDS, unit="days", origin=dt.datetime(2024, 1, 8))).to_html()
    assert "Not counted" in page


def test_a_pickle_holds_the_parts_that_were_not_yet_shown(report):
    copy = pickle.loads(pickle.dumps(report))
    assert (str(copy), copy.to_dict()) == (str(report), report.to_dict())


def test_a_report_of_format_2_opens_whole():
    old = opened("format_2_report")
    text, facts = " ".join(str(old["report"]).split()), old["report"].to_dict()
    # Times are now said in hours; all else stands as it was printed.
    for figure in ("(95%: 0 to 21)", "6 of 6", "-312.2", "95.94%", "AIC 812.2", "3 to 70, Wilks"):
        assert figure in old["text"]
        assert figure in text
    times = [facts["outlook"]["horizon"], facts["forecast"]["time_to_target"]]
    times += [facts["release"]["least_cost"]["time"], *facts["forecast"]["next_failure"].values()]
    assert all(f"{time:,.0f}" in old["text"] for time in times)
    assert "Earlier outlooks" in old["report"].to_html()


@pytest.mark.skipif(pd.__version__.startswith("2."), reason="it holds a table of pandas 3")
def test_a_report_of_format_3_opens_whole():
    old = opened("format_3_report")
    assert (str(old["report"]), old["report"].to_dict()) == (old["text"], old["facts"])
    assert "By group" in old["report"].to_html()
