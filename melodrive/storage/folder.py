"""Where the user's data is kept."""

from pathlib import Path

import platformdirs


def data_path() -> Path:
    return platformdirs.user_data_path("melodrive")


def sessions_path() -> Path:
    return data_path() / "sessions"
