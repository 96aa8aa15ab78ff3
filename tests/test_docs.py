"""Run the code in the README and the manual, and every example."""

import re
import runpy
import shlex
import sys

import matplotlib.pyplot as plt
import pytest

from tests.manual import BLOCK, PAGES, ROOT, with_fresh_output

# Each example's arguments, and a figure from its paper or a row of its table.
EXAMPLES = {
    "choose_covariates.py": ([], "printer2: chose"),
    "compare_methods.py": (["6"], "calibrated"),
    "generalized_curves.py": ([], "shape 1: 8.1 failures by time 100, printed formula 8.1"),
    "grid_search.py": ([], "Best:"),
    "invented_release.py": ([], "taken as a release"),
    "invented_tracker.py": ([], "Blocker"),
    "jeong_change_point.py": ([], "'change_point': 16"),
    "normal_cloud.py": ([], "over 999 bootstrap replicates"),
    "proxy_times.py": (["10"], "30 faults give 6 failures a day"),
    "rank_strategies.py": (
        shlex.split("--series ntds musa_sys3 --models JM --start 30 --jobs 1"),
        "on average over 2 series",
    ),
    "spreij_table.py": ([], "72.14"),
    "van_pul_tables.py": (["60"], "Tables 1, 2, 3 and 7"),
}


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_code_on_a_page_runs_and_prints_what_is_shown(page):
    assert with_fresh_output(page) == page.read_text("utf-8"), "Run `python -m tests.manual`."


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_run_and_save_their_plot(path, tmp_path, monkeypatch, capsys):
    arguments, expected = EXAMPLES[path.name]
    monkeypatch.setattr(sys, "argv", [path.name, *arguments])
    description = runpy.run_path(str(path), run_name="__main__")["__doc__"]
    assert expected in capsys.readouterr().out
    assert (tmp_path / re.search(r"\w+\.png", description)[0]).exists()


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_inline_formulas_survive_markdown(page):
    """GitHub reads a line as Markdown first, which would eat these marks or end the formula."""
    for line in re.sub(r"`[^`]*`", "", prose(page)).splitlines():
        assert line.count("$") % 2 == 0, line
        for before, formula, after in re.findall(r"(.?)\$(.*?)\$(?=(.?))", line):
            assert not re.search(r"\\\W|[*|<>]|\W_|^ | $", formula), formula
            assert before in " (", line
            assert not after.isalnum(), line


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
