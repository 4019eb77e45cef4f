import pytest

from melodrive import Settings
from melodrive.appliance.desk import ServiceDesk
from melodrive.appliance.loop import Appliance
from melodrive.appliance.presence import Advertisements
from melodrive.ble.system import system_radio
from melodrive.events import Ending, Summary
from melodrive.sim.melomind import MelomindFirmware
from melodrive.sim.strap import Strap
from melodrive.sources.headset import chosen_headset
from melodrive.storage import paired, people
from melodrive.storage.choices import Choices
from melodrive.views.web.menus import Menus
from tests.appliance.helpers import in_background, until


def service_on(radio, menus, sessions):
    async def hold(stop, sinks):
        sessions.append(chosen_headset(menus.settings))
        return Summary(1.0, Ending.COMPLETED, 250, 0)

    presence = Advertisements(lambda: (radio, chosen_headset(menus.settings)))
    appliance = Appliance(presence, hold)
    return appliance, ServiceDesk(appliance, menus, lambda: radio, lambda: presence.obstacle, None)


async def done(desk, command, value=None):
    desk.obey(command, value)
    await until(lambda: not desk.describe()["desk"]["is_busy"])
    return desk.describe()


@pytest.mark.parametrize("configured", [None, "an old one"])
async def test_a_headset_is_found_paired_used_and_forgotten(in_range, monkeypatch, configured):
    monkeypatch.setattr("melodrive.ble.pairing.SCAN_S", 0.2)
    radio, peripheral = await in_range(MelomindFirmware())
    menus, sessions = Menus(Choices()), []
    menus.configure(Settings(device=configured))
    appliance, desk = service_on(radio, menus, sessions)
    async with in_background(appliance.run()):
        await done(desk, "pair", MelomindFirmware.address)
        assert paired.recall() is None, "only what a search found can be paired"
        (found,) = (await done(desk, "scan"))["desk"]["found"]
        shown = await done(desk, "pair", found["key"])
        assert (shown["title"], shown["desk"]["headset"]) == ("Ready", MelomindFirmware.name)
        assert (peripheral.pairings, sessions) == (1, [])
        desk.obey("start", None)
        await until(lambda: sessions == [MelomindFirmware.address])
        shown = await done(desk, "forget")
        assert (shown["title"], shown["action"], paired.recall()) == ("No headset yet", None, None)
        await done(desk, "scan")
        await done(desk, "pair", found["key"])
        assert peripheral.pairings == 2, "the bond was removed too"


async def test_a_strap_is_found_remembered_and_forgotten(in_range, monkeypatch):
    monkeypatch.setattr("melodrive.ble.pairing.SCAN_S", 0.2)
    radio, _ = await in_range(MelomindFirmware())
    menus = Menus(Choices())
    appliance, desk = service_on(radio, menus, [])
    async with in_background(appliance.run()):
        shown = (await done(desk, "scan_strap"))["desk"]
        assert ("No strap is in range" in shown["strap"]["note"], shown["note"]) == (True, "")
        await radio.add_peripheral(Strap("Polar H10", [])).power_on()
        await done(desk, "pair_strap", Strap.address)
        assert not menus.settings.heart_rate, "only what a search found can be paired"
        (found,) = (await done(desk, "scan_strap"))["desk"]["strap"]["found"]
        strap = (await done(desk, "pair_strap", found["key"]))["desk"]["strap"]
        assert (strap["name"], menus.settings.heart_rate) == ("Polar H10", Strap.address)
        assert (await done(desk, "forget_strap"))["desk"]["strap"]["name"] is None
        assert not menus.settings.heart_rate


async def test_each_person_keeps_their_own_choices_until_they_are_removed():
    menus = Menus(Choices(people.Person().choices_path))
    appliance, desk = service_on(system_radio(None), menus, [])
    async with in_background(appliance.run()):
        menus.choose("length", "45")
        await done(desk, "add_person", "Anna")
        assert "already" in (await done(desk, "add_person", "anna"))["desk"]["people_note"]
        first, anna = menus.everyone
        await done(desk, "person", anna.id)
        assert (menus.person, menus.settings.duration) == (anna, None)
        await done(desk, "rename_person", {"id": first.id, "name": "Sam"})
        await done(desk, "person", first.id)
        assert (menus.person.name, menus.settings.duration) == ("Sam", 2700)
        for command in ("person", "add_person", "rename_person", "remove_person"):
            await done(desk, command, ["nonsense"])
        menus.choose("scene", "shore")
        shown = (await done(desk, "remove_person", first.id))["desk"]
    assert (shown["people_note"], shown["note"]) == ("Sam is removed.", "")
    assert (menus.everyone, menus.person) == ([anna], anna)
    assert Choices(first.choices_path).in_force(Settings()) == {}


async def test_a_damaged_list_of_people_is_named_and_stops_nothing():
    people.add("Anna")
    people.people_path().write_text("{")
    _, desk = service_on(system_radio(None), Menus(Choices()), [])
    desk.household.refresh()
    assert "people.json" in " ".join(desk.notices())


async def test_with_no_bluetooth_the_page_is_not_ready_and_says_why():
    paired.remember(paired.PairedHeadset("F0:4D:45:4C:4F:01", "Mine"))
    appliance, desk = service_on(system_radio(None), Menus(Choices()), [])
    async with in_background(appliance.run()):
        await until(lambda: desk.describe()["title"] == "Not ready")
        assert "Bluetooth" in desk.describe()["hint"]
        assert "Bluetooth" in (await done(desk, "scan"))["desk"]["note"]
