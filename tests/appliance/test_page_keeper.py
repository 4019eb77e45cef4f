import socket
from functools import partial

from structlog.testing import capture_logs

from melodrive.appliance.page_keeper import keep_page
from melodrive.box.state import Box
from melodrive.errors import MelodriveError
from melodrive.settings import Settings
from melodrive.views.web.serving import serving
from tests.appliance.helpers import in_background, until


async def test_the_page_waits_for_its_port_and_follows_the_settings():
    taken = socket.create_server(("127.0.0.1", 0))
    port = str(taken.getsockname()[1])
    settings, reads = [Settings(web=port)], []

    def read():
        reads.append(settings[-1])
        return settings[-1]

    with capture_logs() as logs:
        async with in_background(keep_page(read, partial(serving, Box()), check_s=0.005)):
            with taken:
                await until(lambda: len(reads) > 3)
            await until(lambda: len(logs) == 2)
            settings.append(Settings(web=port, web_token="0123456789abcdef"))
            await until(lambda: len(logs) == 3)
    assert "already in use; sessions go on" in logs[0]["event"]
    assert ["?token=" in each["url"] for each in logs[1:]] == [False, True]


async def test_settings_that_cannot_be_read_do_not_end_the_service():
    reads = []

    def read():
        reads.append(None)
        raise MelodriveError("mine.toml is not valid TOML", "Mend it")

    async with in_background(keep_page(read, partial(serving, Box()), check_s=0)) as keeping:
        await until(lambda: len(reads) > 2 or keeping.done())
        assert not keeping.done()
