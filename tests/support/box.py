"""A box with a service behind it, and a phone on its page."""

import json

from melodrive.box.host import Host
from melodrive.box.loop import Appliance
from melodrive.box.presence import OnOnce
from melodrive.box.state import Box
from melodrive.views.web.page import Page


def service_box(hold=None, presence=None, radio=None):
    presence = presence or OnOnce()
    host = Host(
        appliance=Appliance(presence, hold),
        radio=radio and (lambda: radio),
        obstacle=lambda: presence.obstacle,
        examine=None,
        bug_report=None,
    )
    return Box(host)


def frame_of(box):
    return json.loads(json.dumps(Page(box).next_frame()))


def tap(box, command, value=None):
    """Return why it was refused, or nothing."""
    return Page(box).obey(json.dumps({"do": command, "value": value}))


def choose_on_the_page(person, values, configured):
    menus = service_box().menus
    menus.seat(person)
    menus.configure(configured)
    menus.adopt(values)
    menus.kept.save()
