"""`read_failures` on a million rows, beside pandas."""

import io

import numpy as np
import pandas as pd

from srgm.io import read_failures
from tests.benchmarks.measure import peak_bytes, seconds, shown

ROWS = 10**6
LAYOUTS = {"04/Mar/24 09:15 AM": "%d/%b/%y %I:%M %p", "2024-03-04 09:15:00": "%Y-%m-%d %H:%M:%S"}


def jira_export(layout):
    """Ten years of issues, newest first, of which half are bugs."""
    rng = np.random.default_rng(0)
    minutes = np.sort(rng.integers(0, 3650 * 1440, ROWS))[::-1]
    created = pd.Timestamp("2014-01-01") + pd.to_timedelta(minutes, "min")
    updated = (created + pd.to_timedelta(rng.integers(0, 40_000, ROWS), "min")).strftime(layout)
    resolution = rng.choice(["Fixed", "Done", "Duplicate", ""], ROWS)
    numbers = np.arange(ROWS, 0, -1)
    return pd.DataFrame(
        {
            "Summary": [f'Screen {number} says "no", twice' for number in numbers],
            "Issue key": [f"AB-{number}" for number in numbers],
            "Issue id": numbers + 10_000,
            "Issue Type": rng.choice(["Bug", "Bug", "Story", "Task"], ROWS),
            "Status": np.where(resolution == "", "Open", "Closed"),
            "Priority": rng.choice(["High", "Medium", "Low"], ROWS),
            "Resolution": resolution,
            "Created": created.strftime(layout),
            "Updated": updated,
            "Resolved": np.where(resolution == "", "", updated),
            "Labels": rng.choice(["", "ui", "backend"], ROWS),
        }
    )


def show(name, content, by_pandas):
    ours, theirs = seconds(
        lambda: read_failures(io.BytesIO(content)),
        lambda: by_pandas(pd.read_csv(io.BytesIO(content))),
        turns=4,
    )
    print(f"| {name} | {shown(theirs)} | {shown(ours)} | {ours / theirs:.1f} |")


def main():
    print("\n| a million rows | pandas | srgm | ratio |\n|---|---|---|---|")
    gaps = np.random.default_rng(0).exponential(100, ROWS).round(3)
    content = pd.DataFrame({"gap": gaps}).to_csv(index=False).encode()
    np.testing.assert_allclose(read_failures(io.BytesIO(content)).y, gaps, 1e-12)
    show("gaps", content, len)
    for example, layout in LAYOUTS.items():
        export = jira_export(layout)
        n_bugs = np.sum((export["Issue Type"] == "Bug") & (export["Resolution"] != "Duplicate"))
        for columns in (list(export), ["Issue key", "Issue Type", "Resolution", "Created"]):
            content = export[columns].to_csv(index=False).encode()
            assert len(read_failures(io.BytesIO(content))) == n_bugs - 1
            show(
                f"Jira, {len(columns)} columns, `{example}`",
                content,
                lambda frame, layout=layout: pd.to_datetime(frame["Created"], format=layout),
            )
    file = io.BytesIO(export.to_csv(index=False).encode())
    peak = peak_bytes(lambda: read_failures(file))
    print(f"\nPeak memory of reading the {export.shape[1]} columns: {peak / 1e9:.1f} GB")
