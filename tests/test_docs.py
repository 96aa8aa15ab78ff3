"""Run the code in the README and the manual, and every example."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from srgm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each example's arguments, and a figure from its paper or a row of its table.
EXAMPLES = {
    "choose_covariates.py": ([], "printer2: chose"),
    "compare_methods.py": (["6"], "calibrated"),
    "generalized_curves.py": ([], "shape 1: 8.1 failures by time 100, printed formula 8.1"),
    "grid_search.py": ([], "Best:"),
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


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_in_the_docs_runs(page, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "page"})
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed.split()


COMMANDS = sorted(
    {
        match
        for page in PAGES
        for block in blocks(page, "sh")
        for match in re.findall(r"(?:^|bin/)srgm (.*)", block, re.M)
    }
)


@pytest.mark.parametrize("arguments", COMMANDS)
def test_commands_in_the_docs_run(arguments):
    assert main(shlex.split(arguments)) == 0


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_run(path, monkeypatch, capsys):
    arguments, expected = EXAMPLES[path.name]
    monkeypatch.setattr(sys, "argv", [path.name, *arguments])
    runpy.run_path(str(path), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_readme_shows_what_the_command_prints(capsys):
    runpy.run_path(str(ROOT / "examples" / "invented_tracker.py"))
    capsys.readouterr()
    assert main(["bugs.csv", "--by", "Priority"]) == 0
    assert capsys.readouterr().out in (ROOT / "README.md").read_text("utf-8")
