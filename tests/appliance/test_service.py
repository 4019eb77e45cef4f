from melodrive import settings as settings_file
from melodrive.appliance.service import Service
from melodrive.sources.headset import Headset
from melodrive.storage import people


def test_an_idle_service_reads_its_files_only_when_they_change(tmp_path, monkeypatch):
    path, reads, load = tmp_path / "settings.toml", [], settings_file.load
    monkeypatch.setattr(settings_file, "load", lambda path: reads.append(path) or load(path))
    path.write_text("notch = 50")
    service = Service(Headset(), path, {})
    for _ in range(3):
        assert service._osc_address() is None
    assert len(reads) == 1
    path.write_text("osc = 5000")
    assert str(service._osc_address()) == "5000"
    people.choose(people.add("Anna"))
    service._osc_address()
    assert service._box.menus.person.name == "Anna"
