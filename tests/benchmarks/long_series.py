"""Work on long series, as ratios to the times of a release.

A time from another machine would make no fair ratio. So the release is taken from git and timed
here too. Each measurement is a process of its own, which also gives its peak memory.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np

RELEASE = "063c879"
ROOT = Path(__file__).parents[2]
# The work, the failures, and the factor by which the rate changes after 40% of them.
CASES = [
    ("score", 1500, 1),
    ("score", 10_000, 1),
    ("interval", 1500, 1),
    ("interval", 10_000, 1),
    ("calibrated", 1000, 1),
    ("calibrated", 1000, 0.5),
    ("calibrated_gjm", 1000, 1),
    ("lp", 100, 1),
    ("lp", 1000, 1),
    ("lp", 100, 0.5),
    ("lp", 1000, 0.5),
    ("mle", 5000, 1),
    ("loop", 5000, 1),
]
# The release needs tens of gigabytes for these.
TOO_LARGE = {("score", 10_000, 1), ("interval", 10_000, 1)}
LABELS = {
    "score": "`fit` and `score` by `bayes`",
    "interval": "`fit` and `predict_interval` by `bayes`",
    "calibrated": "a `calibrated` interval",
    "calibrated_gjm": "the same for `GeneralizedJM`",
    "lp": "`prequential` by `lp`",
    "mle": "`prequential` by `mle`",
    "loop": "a plain loop of those fits",
}


def measure(work, n, change):
    """Return the processor time of some work, and the megabytes of this process at its peak."""
    import resource

    import srgm
    from srgm import ChangePointJM, GeneralizedJM
    from srgm.inference import Calibrated
    from srgm.model_selection import prequential

    assert Path(srgm.__file__).is_relative_to(os.environ["PYTHONPATH"]), "The wrong srgm loaded."
    found = np.arange(n)
    rates = (1.2 * n - found) * np.where(found < 0.4 * n, 1, change)
    X, y = found[:, None] + 1.0, np.random.default_rng(0).exponential(1 / rates)
    bayes, calibrated = ChangePointJM(inference="bayes"), Calibrated(random_state=0)
    function = {
        "score": lambda: bayes.fit(X, y).score(X, y),
        "interval": lambda: bayes.fit(X, y).predict_interval(X),
        "calibrated": lambda: ChangePointJM(inference=calibrated).fit(X, y).confidence_interval(),
        "calibrated_gjm": lambda: (
            GeneralizedJM(inference=calibrated).fit(X, y).confidence_interval()
        ),
        "lp": lambda: prequential(ChangePointJM(inference="lp"), X, y),
        "mle": lambda: prequential(ChangePointJM(), X, y),
        "loop": lambda: [ChangePointJM().fit(X[:m], y[:m]).n_faults_ for m in range(10, n)],
    }[work]
    times = []
    while sum(times) < 2:
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min(times), peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measured(folder, case):
    """Run `measure` on the srgm in a folder. -P keeps this file's neighbours off the path."""
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, json.dumps(case)]
    return json.loads(subprocess.check_output(command, env=environment))


def unpack_release(folder):
    """Put the release's package in a folder, and return whether git has it."""
    command = ["git", "archive", "--format=zip", RELEASE, "srgm"]
    try:
        archive = subprocess.check_output(command, cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        print(f"git does not have commit {RELEASE}, so there are no ratios.")
        return False
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(folder)
    return True


def main():
    from tests.benchmarks.measure import shown

    def cell(figures):
        return f"{shown(figures[0])}, {figures[1]:.0f} MB" if figures else "not run"

    with tempfile.TemporaryDirectory() as release:
        has_release, times = unpack_release(release), {}
        print(f"\n| work | failures | change | {RELEASE} | now | ratio |\n" + "|---" * 6 + "|")
        for case in CASES:
            old = measured(release, case) if has_release and case not in TOO_LARGE else None
            new, (work, n, change) = measured(ROOT, case), case
            times[case], ratio = new[0], f"{new[0] / old[0]:.2f}" if old else ""
            row = [LABELS[work], f"{n:,}", "no" if change == 1 else "yes", cell(old), cell(new)]
            print(f"| {' | '.join(row)} | {ratio} |", flush=True)
    for change, kind in (1, "without"), (0.5, "with"):
        growth = times["lp", 1000, change] / times["lp", 100, change]
        print(f"By lp {kind} a change, 1,000 failures take {growth:.0f} times as long as 100.")
    share = times["mle", 5000, 1] / times["loop", 5000, 1]
    print(f"By mle, prequential takes {share:.2f} of the time of the loop.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
