"""How long a user waits for the command and the ensemble, as ratios."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from srgm import JelinskiMoranda, PrequentialEnsemble
from tests.benchmarks.measure import seconds, shown
from tests.helpers import SERIES


def process(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, capture_output=True, check=True)


def series(size):
    return JelinskiMoranda.from_params(n_faults=1.3 * size, phi=1e-3).sample(size, random_state=0)


def tracker_export(size):
    """As Jira writes it: two and a half years, with times of day and many components."""
    rng = np.random.default_rng(0)
    created = pd.Timestamp("2023-03-01") + pd.to_timedelta(np.sort(rng.random(size)) * 900, "D")
    columns = {"Issue key": [f"X-{number}" for number in range(size)], "Issue Type": "Bug"}
    columns["Component/s"] = [f"part {number}" for number in rng.geometric(0.2, size)]
    return pd.DataFrame(columns | {"Created": created.strftime("%d/%b/%y %I:%M %p")})


def main():
    floor = process("-c", "import sklearn.base")
    print("\n| `srgm ...` | time | ratio |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        target = ["--mission-time", 1e4, "--target-reliability", 0.9]
        commands = {
            "`--help`": ["--help"],
            "`musa_sys1`": ["musa_sys1"],
            "`musa_sys1 --details`": ["musa_sys1", "--details"],
            "`musa_sys5`, a plot and a target": [
                "musa_sys5",
                *target,
                "--plot",
                Path(folder, "a.png"),
            ],
        }
        tracker_export(1000).to_csv(export := Path(folder, "bugs.csv"), index=False)
        commands["a tracker's export of 1,000 rows"] = [export]
        commands["the same with `--by`"] = [export, "--by", "Component/s"]
        commands["the same with `--report`"] = [export, "--report", Path(folder, "a.html")]
        commands["the same with `--json`"] = [export, "--json"]
        for size in (1000, 10_000, 100_000):
            np.savetxt(
                path := Path(folder, f"{size}.csv"), series(size).y, header="gap", comments=""
            )
            commands[f"{size:,} gaps"] = [path]
        for name, arguments in commands.items():
            ours, least = seconds(process("-m", "srgm", *arguments), floor, budget=1, turns=3)
            print(f"| {name} | {shown(ours)} | {ours / least:.2f} |", flush=True)
    fits = [lambda data=series(size): PrequentialEnsemble().fit(data) for size in (1000, 100_000)]  # noqa: B008
    short, long = seconds(*fits, budget=1, turns=1)
    print(f"\nThe ensemble's fit: {shown(short)} on 1,000 failures, {shown(long)} on 100,000.")
    data = SERIES["musa_sys5"]
    model = PrequentialEnsemble().fit(data)
    (time,) = seconds(lambda: model.failures_interval(data.duration), budget=1, turns=2)
    print(f"Its failures_interval on System 5, over as long again: {shown(time)}.")
