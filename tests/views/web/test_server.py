import asyncio
import base64
import io
import os
import shutil
import socket
import struct
import zipfile
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import aiohttp
import pytest

import melodrive
from melodrive.box.state import Box
from melodrive.indices.interface import Chunk
from melodrive.packets import StreamInfo
from melodrive.storage.folder_lock import FolderLock
from melodrive.views.web import audience, server
from melodrive.views.web.access import Access
from tests.appliance.helpers import until
from tests.support import cli, eeg

TOKEN = "0123456789abcdef"
FROZEN_SESSION = Path(__file__).parents[2] / "frozen" / "session-v1-samples"


@pytest.fixture
def box():
    return Box()


@pytest.fixture
def visit(box, tmp_path, monkeypatch):
    monkeypatch.setattr(audience, "FRAME_S", 0.005)

    @asynccontextmanager
    async def visiting(token=None):
        async with server.serving(box, Access.parse("0", token), tmp_path / "sessions") as port:
            origin, jar = f"http://127.0.0.1:{port}", aiohttp.CookieJar(unsafe=True)
            async with aiohttp.ClientSession(origin, cookie_jar=jar) as client:
                yield client, origin

    return visiting


async def status(client, path, **headers):
    async with client.get(path, headers=headers) as reply:
        return reply.status


async def refusal(client, **options):
    with pytest.raises(aiohttp.WSServerHandshakeError) as error:
        await client.ws_connect("/live", **options)
    return error.value.status


def port_of(origin):
    return int(origin.rpartition(":")[2])


async def test_other_hosts_and_origins_are_refused(visit):
    async with visit() as (client, _):
        async with client.get("/") as reply:
            assert "script-src 'self';" in reply.headers["Content-Security-Policy"]
        assert await status(client, "/", Host="rebound.example") == 403
        assert await status(client, "/reports", Origin="http://other.example") == 403
        async with client.post("/") as reply:
            assert reply.status == 403
        for origin in (None, "null", "http://other.example", "http://127.0.0.1:1"):
            assert await refusal(client, origin=origin) == 403


async def test_the_home_screen_gets_a_manifest_and_an_icon(visit):
    async with visit() as (client, _):
        manifest = await (await client.get("/static/app.webmanifest")).json()
        html = await (await client.get(manifest["start_url"])).text()
    (icon,) = manifest["icons"]
    png = base64.b64decode(icon["src"].partition(",")[2])
    assert icon["sizes"] == "{}x{}".format(*struct.unpack(">II", png[16:24]))
    assert f'rel="apple-touch-icon" href="{icon["src"]}"' in html


async def test_the_link_trades_the_token_for_a_cookie(visit):
    async with visit(TOKEN) as (client, origin):
        for path in (
            "/",
            "/static/page.js",
            "/report",
            "/reports",
            "/reports/a",
            "/reports/a/zip",
            "/history",
            "/?token=",
            "/?token=é",
        ):
            assert await status(client, path) == 403
        async with client.get("/?token=wrong") as reply:
            assert 'name="token"' in await reply.text()
        assert await status(client, "/", Cookie="melodrive=guess") == 403
        assert await refusal(client, origin=origin) == 403
        async with client.get(f"/?token={TOKEN}") as reply:
            assert (reply.status, reply.url.path, TOKEN in str(reply.url)) == (200, "/", False)
            cookie = reply.history[0].cookies["melodrive"]
        assert (cookie["httponly"], cookie["samesite"]) == (True, "Lax")
        async with client.ws_connect("/live", origin=origin) as live:
            assert (await live.receive_json())["title"] == "Finished"


async def test_a_bookmark_and_the_home_screen_need_no_cookie_and_use_renews_it(visit):
    async with visit(TOKEN) as (client, _):
        bookmark = (await client.get(f"/?token={TOKEN}")).url.path_qs
        assert (await client.get("/?key=outdated")).url.path_qs == bookmark
        reply = await client.get("/static/app.webmanifest")
        assert int(reply.cookies["melodrive"]["max-age"]) == 365 * 86400
        assert (await reply.json())["start_url"] == bookmark
        client.cookie_jar.clear()
        assert await status(client, "/?key=guess") == 403
        assert await status(client, bookmark.replace("/", "/reports")) == 403
        assert await status(client, bookmark) == 200
        assert await status(client, "/static/page.js") == 200
        client.cookie_jar.clear()
        assert await status(client, bookmark.replace("key", "token")) == 200, "typed at the door"
    async with visit(TOKEN.upper()) as (client, _):
        assert await status(client, bookmark) == 403


async def test_a_single_run_has_no_routes_for_the_box(visit):
    async with visit() as (client, _):
        for path in ("/link", "/backup", "/bug-report", "/old-signal"):
            assert await status(client, path) == 404


async def test_a_page_that_nobody_watches_sets_no_timer(visit):
    async with visit():
        await asyncio.sleep(0)
        assert not [x for x in asyncio.get_running_loop()._scheduled if not x.cancelled()]


async def test_a_malformed_request_does_not_log_its_token(visit, caplog, capsys):
    caplog.set_level("DEBUG")
    async with visit(TOKEN) as (_, origin):
        reader, writer = await asyncio.open_connection("127.0.0.1", port_of(origin))
        writer.write(f"GET /?token={TOKEN} NONSENSE\r\n\r\n".encode())
        assert b" 400 " in await reader.readline()
        writer.close()
    assert TOKEN not in caplog.text + str(capsys.readouterr())


async def test_only_listed_sessions_have_reports(visit, tmp_path):
    for folder in (tmp_path / "sessions" / "a #1", tmp_path / "elsewhere"):
        shutil.copytree(FROZEN_SESSION, folder)
        (folder / "events.jsonl").write_text('{"event": "phase", "t": 2, "name": "done"}\n')
    (tmp_path / "sessions" / "empty").mkdir()
    async with visit() as (client, _):
        async with client.get("/reports") as reply:
            assert [each["name"] for each in await reply.json()] == ["a #1"]
        async with client.get("/reports/a%20%231") as reply:
            assert "<h1" in await reply.text()
            assert "script-src" not in reply.headers["Content-Security-Policy"]
        for path in ("/reports/empty", "/reports/..%2Felsewhere", "/static/..%2Fpage.py"):
            assert await status(client, path) == 404


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(FROZEN_SESSION, tmp_path / "sessions" / 'é "1"')


async def test_the_history_routes_have_every_guard(visit, saved):
    path = f"/reports/{saved.name}"
    routes = [("GET", "/history"), ("GET", f"{path}/zip"), ("DELETE", path)]
    async with visit(TOKEN) as (client, origin):

        async def statuses(routes, **headers):
            return {(await client.request(*each, headers=headers)).status for each in routes}

        assert await statuses(routes, Origin=origin) == {403}
        await status(client, f"/?token={TOKEN}")
        assert await statuses(routes, Origin="http://other.example") == {403}
        assert await statuses(routes, Host="rebound.example") == {403}
        assert await statuses(routes[-1:]) == {403}
        strays = [("DELETE", "/reports/..%2Fsessions"), ("GET", "/reports/%00/zip")]
        assert await statuses([*strays, ("GET", f"{path}/exe")], Origin=origin) == {404}
    assert saved.exists()


async def test_a_session_is_downloaded(visit, saved, tmp_path):
    async with visit() as (client, _):
        async with client.get(f"/reports/{saved.name}/zip") as reply:
            assert reply.content_disposition.filename == f"{saved.name}.zip"
            archive = zipfile.ZipFile(io.BytesIO(await reply.read()))
        async with client.get(f"/reports/{saved.name}/csv") as reply:
            (tmp_path / "x.csv").write_bytes(await reply.read())
    assert archive.read(f"{saved.name}/samples.bin") == (saved / "samples.bin").read_bytes()
    assert (melodrive.read(tmp_path / "x.csv").samples_uv == melodrive.read(saved).samples_uv).all()


async def test_a_session_is_deleted_unless_it_runs(visit, box, saved):
    box.outcome.folder, lock = saved, FolderLock(saved)
    async with visit() as (client, origin):
        lock.take()
        async with client.delete(f"/reports/{saved.name}", headers={"Origin": origin}) as reply:
            assert (reply.status, "is running" in await reply.text()) == (409, True)
        lock.release()
        async with client.delete(f"/reports/{saved.name}", headers={"Origin": origin}) as reply:
            assert reply.status == 204
        assert await status(client, "/report") == 404
    assert not saved.exists()


async def test_a_download_that_is_given_up_frees_its_turn(visit, saved):
    (saved / "audio.wav").write_bytes(os.urandom(20 << 20))
    async with visit() as (client, _), asyncio.timeout(60):
        for _ in range(2):
            async with client.get(f"/reports/{saved.name}/zip") as reply:
                assert await reply.content.readexactly(2) == b"PK"


async def test_browsers_are_counted(visit, box):
    async with visit() as (client, origin):
        async with AsyncExitStack() as browsers:
            for _ in range(audience.MOST_BROWSERS):
                await browsers.enter_async_context(client.ws_connect("/live", origin=origin))
            assert box.is_watched
            assert await refusal(client, origin=origin) == 503
        await until(lambda: not box.is_watched)


async def test_idle_connections_make_room(visit, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 2)
    async with visit() as (client, origin):
        idle = [await asyncio.open_connection("127.0.0.1", port_of(origin)) for _ in range(2)]
        assert await status(client, "/") == 200
        assert await idle[0][0].read() == b""
        for _, writer in idle:
            writer.close()


def browser_that_never_reads(origin):
    stalled = socket.socket()
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    stalled.connect(("127.0.0.1", port_of(origin)))
    stalled.sendall(
        f"GET /live HTTP/1.1\r\nHost: {origin.removeprefix('http://')}\r\nOrigin: {origin}\r\n"
        "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
    )
    return stalled


async def test_a_stalled_browser_is_cut_off_while_another_misses_nothing(visit, box, monkeypatch):
    # Or its silence would end it too.
    monkeypatch.setattr(audience, "_HEARTBEAT_S", 600)
    # The long name makes frames that fill a socket quickly.
    info = StreamInfo(250, ("P3", "P4"), ("P3",), device_name="x" * 200_000)
    async with visit() as (client, origin):
        with box.in_session(asyncio.Event()) as sitting, browser_that_never_reads(origin):
            await sitting.handle([info])
            await until(lambda: box.is_watched)
            times = []
            async with client.ws_connect("/live", origin=origin) as live:
                for second in range(100):
                    await sitting.handle([Chunk(250 * second, eeg(1))])
                    while len(times) < second:
                        times += [each["t"] for each in (await live.receive_json())["stretches"]]
            assert times == pytest.approx([0.5 + 0.504 * n for n in range(len(times))])
            await until(lambda: not box.is_watched)


async def test_a_dead_browser_is_noticed_by_its_silence(visit, box, monkeypatch):
    monkeypatch.setattr(audience, "_HEARTBEAT_S", 0.05)
    monkeypatch.setattr(audience, "FRAME_S", 60)
    async with visit() as (_, origin):
        reader, writer = await asyncio.open_connection(sock=browser_that_never_reads(origin))
        async with asyncio.timeout(60):
            assert (await reader.read()).startswith(b"HTTP/1.1 101")
        writer.close()
        await until(lambda: not box.is_watched)


def test_run_names_a_busy_port_and_leaves_no_session(private_home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = cli("run", "--simulate", "--audio", "none", "--web", port)
    assert outcome.status == 1
    assert f"127.0.0.1:{port}: Address already in use" in outcome.stderr
    assert not (private_home / "data").exists()
