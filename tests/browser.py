"""Open three reports in headless Chromium at desktop and phone widths, and print them to PDF.

The pictures go to the folder that is named, to be looked at. CHROMIUM may name the browser.
"""

import contextlib
import datetime as dt
import os
import runpy
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from srgm import FailureData
from srgm.datasets import load
from srgm.report import analyse

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
EXAMPLE = Path(__file__).parents[1] / "examples" / "invented_tracker.py"


def reports(folder):
    with contextlib.chdir(folder):
        yield "project", runpy.run_path(str(EXAMPLE))["report"]
    ntds = load("ntds").until(700)
    data = FailureData(ntds.y, ntds.quiet_time, "days", ntds.description, dt.datetime(2024, 1, 8))
    targets = {"mission_time": 7, "target_reliability": 0.95, "target_rate": 0.1}
    targets |= {"costs": (1, 20, 0.05), "life": 2000}
    yield "release", analyse(data, scope="release", title="Release 2.0", **targets)
    yield "few", analyse(FailureData(load("musa_sys3").y[:15], unit="seconds"))


def look(page, path):
    for name, width in (("desktop", 1100), ("phone", 360)):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
        page.screenshot(path=path.with_name(f"{path.stem}_{name}.png"), full_page=True)
    margin = dict.fromkeys(["top", "bottom"], "15mm")
    page.pdf(path=path.with_suffix(".pdf"), format="A4", margin=margin)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=program, args=QUIET).new_page()
        requests, pages = [], set()
        page.on("request", lambda request: requests.append(request.url))
        for name, report in reports(folder):
            report.to_html(path := folder / f"{name}.html")
            look(page, path)
            pages.add(path.as_uri())
        assert {url for url in requests if not url.startswith("data:")} == pages
        # These two parts of the project's page are the pictures in docs/images.
        page.set_viewport_size({"width": 760, "height": 1075})
        page.goto((folder / "project.html").as_uri())
        page.screenshot(path=folder / "report.png")
        earlier = page.locator("section", has_text="How earlier outlooks would have done")
        earlier.screenshot(path=folder / "report_backtest.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
