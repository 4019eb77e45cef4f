import aiohttp

from melodrive.box.state import Box
from melodrive.views.web import server
from melodrive.views.web.access import Access
from tests.support.history import save_session


async def test_a_feeling_and_a_note_are_kept_shown_and_exported(tmp_path):
    save_session(tmp_path / "mine")
    save_session(tmp_path / "theirs", person="abc")
    box = Box()
    async with server.serving(box, Access.parse("0", None), tmp_path) as port:
        origin = f"http://127.0.0.1:{port}"
        async with aiohttp.ClientSession(origin) as client:

            async def put(notes, origin=origin):
                path = "/reports/mine/notes"
                async with client.put(path, json=notes, headers={"Origin": origin}) as reply:
                    return reply.status

            assert await put({"feeling": 5, "note": "@home"}) == 204
            assert [await put(each) for each in ([], {"person": "nobody"})] == [409, 409]
            assert await put({"feeling": 1}, "http://elsewhere.invalid") == 403
            async with client.get("/history") as reply:
                (session,) = (await reply.json())["sessions"]
            async with client.get("/practice.csv") as reply:
                _, row = (await reply.text()).splitlines()
    assert (session["feeling"], session["note"], box.history_revision) == (5, "@home", 1)
    assert ",5,'@home," in row
