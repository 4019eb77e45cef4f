import pytest

from melodrive.files.text.text_recording import read_text
from melodrive.inputs.recording import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Save text or bytes and read them as a recording."""

    def save_and_read(content, **options):
        path = tmp_path / "recording.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_text(path, ReadOptions(**options))

    return save_and_read
