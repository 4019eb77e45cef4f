from melodrive.storage.append import AppendFile


async def test_records_wait_until_their_file_can_be_made(tmp_path):
    (obstacle := tmp_path / "folder").touch()
    file = AppendFile.lazy(obstacle / "log")
    await file.append(b"one\n")
    obstacle.unlink()
    await file.append(b"two\n")
    assert await file.close() is None
    assert (obstacle / "log").read_bytes() == b"one\ntwo\n"


async def test_closing_tells_of_what_was_never_written(tmp_path):
    (obstacle := tmp_path / "folder").touch()
    file = AppendFile.lazy(obstacle / "log")
    await file.append(b"one\n")
    assert isinstance(await file.close(), OSError)
