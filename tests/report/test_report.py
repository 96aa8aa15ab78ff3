import base64
import datetime as dt
import gzip
import json
import os
import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from pytest import approx

from srgm import FailureData, PrequentialEnsemble
from srgm.cli import main
from srgm.datasets import load
from srgm.report import analyse
from tests.helpers import NTDS, TESTS

HOSTILE = '<script>alert(1)</script><img src="x">{{ 7 * 7 }}$x$\x1b'


@pytest.fixture(scope="module")
def report():
    data = FailureData(NTDS.y, 0, "days", HOSTILE, dt.datetime(2024, 1, 8))
    return analyse(data, model="go", costs=(1, 5, 0.1), target_rate=0.1)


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
    assert len(links) == 9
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


def test_a_report_of_format_2_opens_whole():
    path = TESTS / "stored" / "format_2_report.pickle.gz"
    stored = pickle.loads(gzip.decompress(path.read_bytes()))
    assert str(stored["report"]) == stored["text"]
    assert "Earlier outlooks" in stored["report"].to_html()
