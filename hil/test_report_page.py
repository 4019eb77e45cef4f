"""The report of a simulated session, in a real browser."""

import json
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import cli

QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
)
MARKER = "<img src=bell.png><b>" + "om" * 25
SECTIONS = ("relaxation", "spectrum", "ribbon", "heart", "quality")


@pytest.fixture
def chromium():
    if not (path := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is missing")
    return path


def simulated_report(folder):
    outcome = cli(
        *("run", "--simulate", "--speed=100", "--audio=none", "--faults=drop=0.01"),
        *("--calibration-seconds=10", "--duration=60", "--out", folder),
    )
    assert outcome.status == 0, outcome.stderr
    beats = [{"event": "heart", "t": t, "rate_bpm": 80 - t // 4} for t in range(1, 35)]
    with (folder / "events.jsonl").open("a") as log:
        for event in (*beats, {"event": "marker", "t": 20, "text": MARKER}):
            print(json.dumps(event), file=log)
    assert cli("report", folder).status == 0
    return (folder / "report.html").as_uri()


def test_the_page_stands_alone_and_fits_a_phone_and_a_desktop(chromium, tmp_path):
    address = simulated_report(tmp_path / "session")
    requests, complaints = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(java_script_enabled=False)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            for section in SECTIONS:
                box = page.locator(f"#{section} svg").first.bounding_box()
                assert box["width"] > 300, section
                assert box["height"] > 15, section
        assert page.locator("#relaxation .session").bounding_box()["width"] > 300
        assert page.locator("h1").inner_text().startswith("Calmer than")
        assert page.locator("#labels b").inner_text() == "Simulated"
        assert page.locator("#markers td").first.inner_text() == MARKER
        browser.close()
    assert requests == [address]
    assert complaints == []
