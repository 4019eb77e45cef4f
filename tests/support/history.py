"""Past sessions, made from a frozen one."""

import json
import shutil
from pathlib import Path

FROZEN = Path(__file__).parents[1] / "frozen"


def save_session(folder, started="2026-03-01T08:00:00", prominence_db=3, summary=None, **header):
    shutil.copytree(FROZEN / "session-v2", folder)
    header = {"version": 2, "started": started, "source": "headset", "program": "relax"} | header
    (folder / "session.json").write_text(json.dumps(header))
    *lines, last = (folder / "events.jsonl").read_text().splitlines()
    result = {"ending": "completed", "verdict": "calmer", "alpha_prominence_db": prominence_db}
    result["feedback_s"] = 600
    last = json.dumps(json.loads(last) | result | (summary or {}))
    (folder / "events.jsonl").write_text("\n".join([*lines, last, ""]))
    return folder
