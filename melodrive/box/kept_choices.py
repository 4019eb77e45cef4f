"""The choices as they are stored, with the page's changes that have yet to be saved."""

import asyncio
import copy
import threading
from collections.abc import Callable
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.storage.choices import (
    KEYS_OF_THE_BOX,
    Choices,
    choices_of,
    choices_path,
    editing_choices,
)
from melodrive.storage.people import Person
from melodrive.support.disk import stamp_of

Change = Callable[[Choices], None]

# A slider that is being dragged costs the card two writes a second.
_SAVE_REST_S = 0.5
_RETRY_S = 5.0


class KeptChoices:
    """Only changes are written, never a whole copy, so what a terminal changes stays changed."""

    def __init__(self, *, is_stored: bool) -> None:
        """If they are not stored, they last as long as the process."""
        #: Why they could not be saved.
        self.fault = ""
        self._is_stored = is_stored
        self._stored, self._stamps = Choices(), list[object]()
        #: By the file, and by what in it they change.
        self._unsaved: dict[tuple[Path, str], Change] = {}
        self._wants_saving, self._saving = asyncio.Event(), threading.Lock()

    def of(self, person: Person) -> Choices:
        # Taken first: a change that is saved meanwhile is then in one of the two.
        unsaved = dict(self._unsaved)
        stamps = [person.id, stamp_of(person.choices_path), stamp_of(choices_path())]
        if self._is_stored and stamps != self._stamps:
            self._stored, self._stamps = choices_of(person), stamps
        choices = copy.deepcopy(self._stored)
        for (path, key), change in unsaved.items():
            if path == _path_for(person, key):
                change(choices)
        return choices

    def change(self, person: Person, key: str, change: Change) -> None:
        self._unsaved[_path_for(person, key), key] = change
        self._wants_saving.set()

    async def keep_saved(self) -> None:
        try:
            while await self._wants_saving.wait():
                self._wants_saving.clear()
                await asyncio.to_thread(self.save)
                if self.fault:
                    self._wants_saving.set()
                await asyncio.sleep(_RETRY_S if self.fault else _SAVE_REST_S)
        finally:
            self.save()

    def save(self) -> None:
        """When this returns, every change so far has been written, or `fault` says why not."""
        with self._saving:
            try:
                for place, change in dict(self._unsaved).items() if self._is_stored else ():
                    with editing_choices(place[0]) as choices:
                        change(choices)
                    if self._unsaved.get(place) is change:
                        del self._unsaved[place]
            except MelodriveError as error:
                self.fault = f"Your choices are not saved yet. {error}"
            else:
                self.fault = ""

    def drop_unsaved(self, person: Person) -> None:
        """For someone who has been removed, whose file must not come back."""
        with self._saving:
            for path, key in list(self._unsaved):
                if path == person.choices_path and key not in KEYS_OF_THE_BOX:
                    del self._unsaved[path, key]


def _path_for(person: Person, key: str) -> Path:
    return choices_path() if key in KEYS_OF_THE_BOX else person.choices_path
