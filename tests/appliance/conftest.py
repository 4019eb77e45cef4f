import pytest

from tests.appliance.helpers import cut_off_from_this_machine


@pytest.fixture(autouse=True)
def _cut_off(monkeypatch, tmp_path):
    cut_off_from_this_machine(monkeypatch, tmp_path)
