"""The people who share the box, as the page changes them."""

import asyncio

from melodrive.errors import MelodriveError
from melodrive.storage import people
from melodrive.views.web.menus import Menus


class Household:
    def __init__(self, menus: Menus) -> None:
        self._menus = menus
        #: Why the list of people cannot be read. Whoever was sitting then stays seated.
        self.fault = ""

    def refresh(self) -> None:
        """The command line can change the list too."""
        try:
            self._menus.everyone, person = people.everyone(), people.sitting()
        except MelodriveError as error:
            self.fault = str(error)
            return
        self.fault = ""
        if person != self._menus.person:
            self._menus.seat(person)

    def change(self, command: str, value: object) -> str:
        """Carry out a browser's command, and return what there is to say of it."""
        said = ""
        try:
            match command, value:
                case "person", str(person_id):
                    people.choose(people.by_id(person_id))
                case "add_person", str(name):
                    said = f"{people.add(name).title} is added. Choose who is sitting under Sit."
                case "rename_person", {"id": str(person_id), "name": str(name)}:
                    people.rename(people.by_id(person_id), name)
        except MelodriveError as error:
            said = str(error)
        self.refresh()
        return said

    async def remove(self, person_id: object) -> str:
        person = people.by_id(person_id)
        # A choice that was saved later would bring their file back.
        self._menus.save()
        try:
            await asyncio.to_thread(people.remove, person)
        finally:
            self.refresh()
            # Everyone's choices hold a copy of the first person's, which may just have gone.
            self._menus.seat(self._menus.person)
        return f"{person.title} is removed."
