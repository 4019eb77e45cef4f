"""The live page in headless Chromium, served by melodrive as a real process."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from http.client import HTTPConnection

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import melodrive
from hil import pipewire
from hil.pulse import PROGRAMS, RATE_HZ, NullSink
from hil.test_sound import AMPLITUDE, BED_HZ, SESSION_LEVEL, hear, level
from melodrive.storage.folder import sessions_path
from tests.appliance.helpers import cut_off_from_this_machine, require
from tests.support.history import save_session

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
TOKEN = "a-token-for-the-tests"
MARKUP = "<img src=x onerror=alert(1)>"
QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
)
HAS_INK = """() => {
    const canvas = document.getElementById("traces");
    const { data } = canvas.getContext("2d").getImageData(100, 0, 100, canvas.height);
    return data.some(Boolean);
}"""
# The real page and server, given names that no simulated headset has.
STRANGE_NAMES = f"""
import asyncio, pathlib
from melodrive.events import Marker, Quality
from melodrive.packets import StreamInfo
from melodrive.support.logs import configure
from melodrive.views.web.access import Access
from melodrive.views.web.page import Page
from melodrive.views.web.server import serving

async def main(text, page):
    async with serving(page, Access.parse("0"), pathlib.Path("none")):
        with page.showing_session(asyncio.Event()):
            await page.handle([StreamInfo(250, (text,), (text,), device_name=text)])
            while True:
                await page.handle([Quality(1, (0,), ("flat",)), Marker(1, text, 0)])
                await asyncio.sleep(0.1)

configure()
asyncio.run(main({MARKUP!r}, Page()))
"""
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is missing")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser):
    faults = []
    with browser.new_context(viewport=PHONE) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        yield page
    assert not faults


@pytest.fixture
def python(tmp_path, monkeypatch):
    """Starts a process, and yields it with the address that it logged."""
    cut_off_from_this_machine(monkeypatch, tmp_path)
    log = tmp_path / "log"

    @contextmanager
    def start(*arguments, env=None):
        command = [sys.executable, *map(str, arguments)]
        with log.open("w") as file, subprocess.Popen(command, env=env, stderr=file) as process:
            try:
                while not (lines := [x for x in log.read_text().splitlines() if '"url"' in x]):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.05)
                yield process, json.loads(lines[0])["url"].replace("YOUR_WEB_TOKEN", TOKEN)
            finally:
                process.terminate()
                process.wait(30)
        assert "Traceback" not in log.read_text()
        assert TOKEN not in log.read_text()

    return start


def service(tmp_path, settings, *source):
    (tmp_path / "settings.toml").write_text(f"calibration_seconds = 5\n{settings}")
    return "-m", "melodrive", "service", "run", *source, "--settings", tmp_path / "settings.toml"


@pytest.fixture
def speaker():
    require(*PROGRAMS)
    with NullSink() as sink:
        yield sink


def scene_of_tones(folder):
    folder.mkdir()
    layers = []
    for role, hz in (("bed", BED_HZ), ("feedback", 7000)):
        tone = AMPLITUDE * np.sin(2 * np.pi * hz * np.arange(RATE_HZ) / RATE_HZ)
        soundfile.write(folder / f"{role}.flac", tone, RATE_HZ)
        layers.append(f'[[layer]]\nrole = "{role}"\nfiles = ["{role}.flac"]')
    (folder / "scene.toml").write_text("\n".join(layers))
    return folder


def another_scene(block):
    return block.std() > 1e-3 > level(block)


def the_session_mix_at_half_loudness(block):
    return level(block) == pytest.approx(SESSION_LEVEL / 2, rel=0.08)


def test_a_run_is_shown_at_both_sizes_and_steered_from_the_page(page, python, speaker, tmp_path):
    flags = ("--speed", 15, "--calibration-seconds", 5, "--duration", 3000, "--web", 0)
    run = ("-m", "melodrive", "run", "--simulate", "--scene", scene_of_tones(tmp_path / "tones"))
    with python(*run, *flags, env=speaker.environment) as (process, url):
        page.goto(url)
        expect(page.locator("#title")).to_have_text("In session")
        expect(page.locator("#contacts b")).to_have_text(["P3", "P4"])
        expect(page.locator("#bloom")).not_to_have_text("–")  # noqa: RUF001
        expect(page.locator("#time-left")).to_contain_text(":")
        expect(page.locator("#electrodes g")).to_have_count(2)
        expect(page.locator("#bands .alpha")).to_contain_text("µV")
        assert page.evaluate(HAS_INK)
        for size in (PHONE, DESKTOP):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
            expect(page.locator("#action")).to_be_in_viewport(ratio=1)
            controls = page.locator(":is(button, input, select):visible").all()
            assert min(each.bounding_box()["height"] for each in controls) >= 44
        page.locator("#loudness").fill("50")
        page.get_by_role("button", name="Shore").click()
        hear(speaker, another_scene)
        page.get_by_role("button", name="Tones").click()
        hear(speaker, the_session_mix_at_half_loudness)
        page.get_by_role("button", name="Mark").click()
        expect(page.locator("#marker")).to_have_text("Mark 1")
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#title")).to_have_text("Paused")
        page.get_by_role("button", name="Resume").click()
        expect(page.locator("#title")).to_have_text("In session")
        page.get_by_role("button", name="Stop").click()
        assert process.wait(60) == 0
        expect(page.frame_locator("#report-frame").locator("#figures")).to_be_visible()
        page.get_by_role("button", name="Back").click()
        expect(page.locator("#title")).to_have_text("Finished")
        expect(page.locator("#outcome")).to_contain_text("The session was stopped")
        expect(page.locator("#offline")).to_be_hidden()


def test_a_breathing_session_shows_the_breath_and_the_heart(page, python):
    run = ("-m", "melodrive", "run", "--simulate", "--headset", "muse-2", "--program", "breathe")
    with python(*run, "--speed", 15, "--audio", "none", "--web", 0) as (_, url):
        page.goto(url)
        expect(page.locator("#breath-cue")).to_have_text("Breathe out")
        expect(page.locator("#pulse")).to_have_text(re.compile(r"Pulse \d+"))
        expect(page.locator("#heart-line")).to_have_attribute("d", re.compile("L"))
        expect(page.locator("#optics")).to_be_visible()
        for panel in ("contact", "traces", "bands"):
            expect(page.locator(f"#{panel}-panel")).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.get_by_role("button", name="Stop").click()
        expect(page.frame_locator("#report-frame").locator("#figures")).to_contain_text("Pace")


def test_the_service_is_driven_from_a_page_that_outlives_a_restart(page, python, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    settings = f'audio = "none"\nweb = "{port}"\nweb_token = "{TOKEN}"'
    with python(*service(tmp_path, settings, "--simulate", "--speed", 20)) as (_, url):
        page.goto(url.partition("?")[0])
        page.locator("#token").fill(TOKEN)
        page.get_by_role("button", name="Open").click()
        expect(page.locator("#title")).to_have_text("In session")
        assert TOKEN not in page.url
        expect(page.locator("#bloom")).to_have_text(re.compile(r"\d"))
        page.get_by_role("button", name="Shore").click()
        expect(page.locator("#sound-note")).to_contain_text("next session")
        page.get_by_role("button", name="Stop").click()
        page.get_by_role("button", name="Back").click()
        expect(page.locator("#reports a")).to_have_count(1)
        page.locator("#length").select_option("45 minutes")
        page.get_by_role("button", name="Start").click()
        expect(page.locator("#title")).to_have_text("In session")
    headers = [each / "session.json" for each in sorted(sessions_path().iterdir())]
    assert [json.loads(h.read_text())["settings"]["scene"] for h in headers] == [None, "shore"]
    assert TOKEN not in headers[0].read_text()
    expect(page.locator("#offline")).to_be_visible()
    with python(*service(tmp_path, settings)):
        expect(page.locator("#title")).to_have_text("No headset yet")
        expect(page.locator("#action")).to_be_hidden()
        expect(page.locator("#length")).to_have_value("45")
        page.get_by_role("button", name="Check this machine").click()
        expect(page.locator("#findings .poor").first).to_contain_text("Bluetooth")
        page.locator("#reports a").last.click()
        report = page.frame_locator("#report-frame")
        expect(report.locator("#figures")).to_be_visible()
        expect(report.locator("#labels")).to_contain_text("Simulated")


def test_the_history_is_browsed_downloaded_and_pruned(page, python, tmp_path):
    for week in range(30):
        started = datetime(2026, 1, 5, 8) + timedelta(weeks=week)
        save_session(sessions_path() / f"w{week}", started.isoformat(), week / 5 + week % 3)
    newest = save_session(sessions_path() / "a #1", "2026-09-01", source="file", program=MARKUP)
    with python(*service(tmp_path, 'audio = "none"\nweb = "0"')) as (_, url):
        page.goto(url)
        expect(page.locator("#trend")).to_contain_text("risen over these 30")
        expect(page.locator("#scatter i")).to_have_count(30)
        expect(page.locator("#reports a").first).to_contain_text(f"Replayed0:20 · {MARKUP}")
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("#reports a")).to_have_count(31)
        page.locator("#reports a").first.click()
        expect(page.frame_locator("#report-frame").locator("#labels")).to_contain_text("Replayed")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        with page.expect_download() as download:
            page.get_by_role("link", name="as EDF").click()
        assert download.value.suggested_filename == "a #1.edf"
        assert melodrive.read(download.value.path()).duration_s == 20
        # Playwright answers no to a question that nobody listens for.
        page.get_by_role("button", name="Delete").click()
        page.get_by_role("button", name="Back").click()
        page.locator("#reports a").first.click()
        assert newest.exists()
        page.once("dialog", lambda question: question.accept())
        page.get_by_role("button", name="Delete").click()
        expect(page.locator("#disk")).to_contain_text("30 sessions take")
        expect(page.locator("#report")).to_be_hidden()
    assert not newest.exists()


def test_the_page_tells_why_nothing_is_heard(page, python, tmp_path):
    require(*pipewire.PROGRAMS)
    warning = page.locator("#sound-warning")
    with (
        pipewire.PipeWire() as server,
        python(*service(tmp_path, 'web = "0"'), env=server.environment) as (_, url),
    ):
        page.goto(url)
        expect(warning).to_contain_text("There is no speaker")
        expect(warning).to_be_in_viewport(ratio=1)
        server.plug_in("usb", MARKUP)
        server.pactl("set-sink-mute", "usb", "1")
        expect(warning).to_have_text(f"{MARKUP} is muted.")
        page.get_by_role("button", name="Set a comfortable level").click()
        expect(warning).to_be_hidden()
        expect(page.locator("#output option")).to_have_text(["Automatic", MARKUP])


NOTE_TITLES = """() => {
    const title = document.getElementById("title");
    window.titles = [];
    new MutationObserver(() => titles.push(title.textContent)).observe(title, { childList: true });
}"""


def test_guided_training_ends_in_a_model_that_can_be_chosen(page, python, tmp_path):
    settings = 'audio = "none"\nweb = "0"\nduration = 9000'
    with python(*service(tmp_path, settings, "--simulate", "--speed", 50)) as (_, url):
        page.goto(url)
        expect(page.locator("#bloom")).to_have_text(re.compile(r"\d"))
        page.get_by_role("button", name="Stop").click()
        page.get_by_role("button", name="Back").click()
        # At this speed a title can come and go between two looks.
        page.evaluate(NOTE_TITLES)
        page.get_by_role("button", name="Guided training").click()
        expect(page.locator("#outcome")).to_contain_text("Your own model is ready", timeout=180_000)
        assert "Puzzles" in page.evaluate("titles")
        page.locator("#program").select_option("Your own model")
        page.get_by_role("button", name="Start").click()
        expect(page.locator("#bloom")).to_have_text(re.compile(r"\d"))
    assert (max(sessions_path().iterdir()) / "model").exists()


def test_names_and_markers_stay_text(page, python):
    with python("-c", STRANGE_NAMES) as (_, url):
        page.goto(url)
        for place in ("#contacts b", "#facts li", "#marker"):
            expect(page.locator(place)).to_have_text(MARKUP)
        expect(page.locator("#contacts .poor")).to_contain_text("touches the skin")
        assert page.locator("img").count() == 0


@pytest.mark.private_network
def test_on_every_address_the_token_is_asked_for(python, tmp_path):
    settings = f'web = "0.0.0.0:8642"\nweb_token = "{TOKEN}"'
    with python(*service(tmp_path, settings)):
        for path, status in (("/", 403), ("/reports", 403), (f"/?token={TOKEN}", 303)):
            with closing(HTTPConnection("127.0.0.1", 8642)) as connection:
                connection.request("GET", path, headers={"Host": socket.gethostname()})
                assert connection.getresponse().status == status
