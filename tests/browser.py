"""Open a report in headless Chromium at desktop and phone widths, and print it to PDF.

The pictures go to the folder that is named, to be looked at. CHROMIUM may name the browser.
"""

import datetime as dt
import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from srgm import FailureData
from srgm.datasets import load
from srgm.report import analyse

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    ntds = load("ntds").until(700)
    data = FailureData(ntds.y, ntds.quiet_time, "days", ntds.description, dt.datetime(2024, 1, 8))
    targets = {"mission_time": 7, "target_reliability": 0.95, "target_rate": 0.1}
    analyse(data, costs=(1, 20, 0.05), life=2000, **targets).to_html(path := folder / "report.html")
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        page, requests = (
            playwright.chromium.launch(executable_path=program, args=QUIET).new_page(),
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        for name, width in (("desktop", 1100), ("phone", 360)):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(path.resolve().as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
            page.screenshot(path=folder / f"{name}.png", full_page=True)
        page.pdf(
            path=folder / "report.pdf", format="A4", margin=dict.fromkeys(["top", "bottom"], "15mm")
        )
        assert {url for url in requests if not url.startswith("data:")} == {path.resolve().as_uri()}


if __name__ == "__main__":
    main(Path(sys.argv[1]))
