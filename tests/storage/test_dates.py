import asyncio
import errno
import json
import shutil
import time
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import melodrive
from melodrive.events import Phase, PhaseChanged
from melodrive.indices.interface import Chunk
from melodrive.kinds.rhythms import PROMINENCE
from melodrive.packets import StreamInfo
from melodrive.storage import history
from melodrive.storage.dates import clock
from melodrive.storage.dates.count import FILE_NAME, Count, load_count
from melodrive.storage.folder import data_path, sessions_path
from melodrive.storage.new_folder import claim
from melodrive.storage.stamping import settle_dates
from melodrive.storage.upload import outbox, uploader
from melodrive.storage.upload.server import Refusal
from melodrive.views import practice
from melodrive.views.history import months, progress_chart
from melodrive.views.report import render
from tests.support.backups import backed_up, restore, stored
from tests.support.clocks import Pi
from tests.support.history import FROZEN, save_session

HOUR_S, DAY_S = 3600, 86400


@pytest.fixture
def pi(tmp_path, monkeypatch):
    return Pi(tmp_path, monkeypatch)


def oldest_first():
    return [each.folder for each in reversed(history.history(sessions_path()))]


def error_s(folder):
    started = history.past_session(folder).started
    return started and abs((datetime.now(UTC) - started).total_seconds())


@pytest.mark.parametrize("has_timesync", [True, False])
def test_a_clock_that_went_back_neither_misorders_nor_claims_a_date(pi, has_timesync):
    held = [save_session(sessions_path() / "released", datetime.now(UTC).isoformat())]
    for behind_s in (HOUR_S, 2 * HOUR_S, 40 * DAY_S, time.time() - DAY_S):
        pi.boot(-behind_s, has_timesync)
        held.append(pi.sit())
        assert history.latest(sessions_path()).folder == held[-1]
        assert held[-1].name.startswith("session-")
        assert error_s(held[-1]) is None
    pi.boot(60, has_timesync=False)
    held.append(pi.sit())
    assert oldest_first() == held
    assert melodrive.read(held[1]).started is None


def test_sessions_with_no_date_still_count(pi):
    pi.boot(-DAY_S)
    folder = [pi.sit(), pi.sit()][-1]
    sessions = history.history(sessions_path())
    compared = history.comparable(sessions, PROMINENCE)
    chart = progress_chart(PROMINENCE, compared)
    assert (len(chart["dots"]), chart["ticks"], months(compared)) == (2, [], [])
    told = practice.describe(sessions, date.today())
    assert (told["total_minutes"], told["days"]) == (20, {})
    assert "The date of 20 minutes is unknown" in told["text"]
    assert 'id="progress"' in render(folder)


def test_the_networks_time_dates_this_boots_sessions_afterwards(pi):
    pi.boot(-4 * DAY_S)
    lost = pi.sit()
    pi.boot(-3 * DAY_S)
    earlier, during = pi.sit(), pi.sit(midway=pi.hear_the_time)
    assert error_s(lost) is None
    assert max(error_s(earlier), error_s(during)) < 60
    assert melodrive.read(during).started == history.past_session(during).started
    pi.boot(-DAY_S)
    before = pi.sit()
    pi.hear_the_time()
    settle_dates(sessions_path())
    assert error_s(before) < 60
    assert oldest_first() == [lost, earlier, during, before]


def test_a_clock_that_was_ahead_loses_its_date_and_its_lead(pi):
    pi.boot(9000 * DAY_S, has_timesync=False)
    ahead = pi.sit()
    pi.boot(0)
    pi.hear_the_time()
    right = pi.sit()
    assert oldest_first() == [ahead, right]
    assert [bool(each.started) for each in history.history(sessions_path())] == [True, False]


def test_a_battery_clock_is_believed_only_if_it_agrees(pi):
    pi.boot(0)
    for reading_s, state in ((time.time(), "unchecked"), (90, "unset")):
        clock.BATTERY_CLOCK.write_text(f"{reading_s:.0f}\n")
        assert clock.clock_state() == state


def test_an_old_cards_sessions_come_before_the_new_cards(pi, tmp_path):
    held = [save_session(sessions_path() / "released", "2025-03-01T08:00:00")]
    pi.boot(0)
    pi.hear_the_time(-9 * DAY_S)
    held.append(pi.sit())
    pi.boot(-9 * DAY_S - HOUR_S)
    held.append(pi.sit())
    backup = sessions_path().parent.rename(tmp_path / "old card")
    # A new card begins at the date of its image.
    pi.boot(-200 * DAY_S)
    held.append(pi.sit())
    pi.boot(0)
    pi.hear_the_time()
    held.append(pi.sit())
    shutil.copytree(backup / "sessions", sessions_path(), dirs_exist_ok=True)
    assert oldest_first() == held
    pi.boot(-200 * DAY_S)
    held.append(pi.sit())
    assert oldest_first() == held


@pytest.mark.parametrize("is_same_card", [True, False])
def test_a_restore_among_newer_sessions_keeps_the_order_and_the_count(pi, tmp_path, is_same_card):
    def sit_offline_and_online(days_ago):
        pi.boot(-300 * DAY_S)
        undated = pi.sit()
        pi.boot(0)
        pi.hear_the_time(-days_ago * DAY_S)
        return [undated, pi.sit()]

    held = sit_offline_and_online(9)
    backup = backed_up(tmp_path)
    shutil.rmtree(sessions_path() if is_same_card else data_path())
    held += sit_offline_and_online(2)
    before = stored()
    assert "2 added" in restore(backup)
    assert before.items() <= stored().items()
    held += sit_offline_and_online(0)
    assert oldest_first() == held
    numbers = [history.past_session(each).stamp.number for each in held]
    assert numbers == ([1, 2, 3, 4, 5, 6] if is_same_card else [1, 2, 1, 2, 3, 4])


@pytest.mark.parametrize("left", ["stale", "{", "[]"])
def test_a_stale_or_damaged_count_does_not_misorder(pi, left):
    pi.boot(-DAY_S)
    held, path = [pi.sit()], sessions_path().parent / FILE_NAME
    stale = path.read_text()
    held += [pi.sit(), pi.sit()]
    path.write_text(stale if left == "stale" else left)
    pi.boot(-2 * DAY_S)
    held.append(pi.sit())
    assert oldest_first() == held


@pytest.mark.parametrize("value", [None, "x", [], 1e400, -(10**200)])
def test_no_value_in_a_header_keeps_sessions_from_being_listed(tmp_path, value):
    whole = json.loads((FROZEN / "clock-v1" / "session.json").read_text())["clock"]
    for key in whole:
        save_session(tmp_path / key, clock=whole | {key: value})
    save_session(tmp_path / "all", clock=value)
    compared = history.comparable(history.history(tmp_path), PROMINENCE)
    assert progress_chart(PROMINENCE, compared)["dots"][len(whole)]


def test_the_frozen_count_and_header_open(tmp_path):
    shutil.copytree(FROZEN / "clock-v1", tmp_path / "s")
    (session,) = history.history(tmp_path)
    count = load_count(tmp_path / "s" / "sessions")
    assert count == Count(session.stamp.series, 2, count.latest_s, 2, count.undated)
    assert (session.started, session.stamp.number, len(count.undated)) == (None, 2, 1)


def test_jumps_neither_reorder_uploads_nor_clear_a_draft_in_use(pi):
    async def queue(text):
        draft = outbox.Draft(arrays=1)
        await draft.extend([text])
        pi.error_s += 2 * DAY_S
        outbox.remove_abandoned_drafts()
        assert await draft.queue([b"[", b"]"], "there") is None

    asyncio.run(queue(b"1"))
    pi.boot(-HOUR_S)
    asyncio.run(queue(b"2"))
    bodies = [b"".join(x.read_bytes() for x in outbox.parts(y)) for y in outbox.waiting("there")]
    assert bodies == [b"[1]", b"[2]"]


@pytest.mark.parametrize("hears_the_time", [True, False])
def test_an_upload_has_the_right_time_or_none(pi, hears_the_time):
    refusing = SimpleNamespace(destination="there", post=lambda *_: Refusal("no", "", False))

    async def sit():
        sink = uploader.Uploader(refusing, "snr", dict)
        chunk = Chunk(first_sample=0, samples_uv=np.ones((1, 9)))
        await sink.handle([StreamInfo(250, ("P3",), ()), PhaseChanged(0, Phase.SESSION), chunk])
        if hears_the_time:
            pi.hear_the_time()
        await sink.handle([PhaseChanged(1, Phase.FITTING)])
        await sink.close()

    pi.boot(-DAY_S)
    asyncio.run(sit())
    (item,) = outbox.waiting("there")
    body = json.loads(b"".join(part.read_bytes() for part in outbox.parts(item)))
    expected_ms = 1000 * time.time() if hears_the_time else 0
    assert body["recording"]["recordingTime"] == pytest.approx(expected_ms, abs=60_000)


def test_a_time_that_comes_twice_gets_its_own_folder_even_on_a_full_disk(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1_800_000_000)
    taken = [claim(None), claim(None)]

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "mkdir", full)
    assert len({*taken, claim(None)}) == 3
