"""The pace that find-pace found. A simulated heart's is kept apart from a person's."""

from melodrive.errors import MelodriveError
from melodrive.events import Summary
from melodrive.sources.simulator import Simulator
from melodrive.sources.table import Origin
from melodrive.storage.choices import editing_choices, load_choices
from melodrive.storage.people import Person


def recall_pace(person: Person, origin: Origin) -> float | None:
    return load_choices(person.choices_path).paces.get(_whose(origin))


def remember_pace(person: Person, origin: Origin, summary: Summary) -> list[str]:
    """Keep what a live search found, and return what there is to say of that."""
    if not (pace := summary.best_pace):
        return []
    try:
        with editing_choices(person.choices_path) as choices:
            choices.paces[_whose(origin)] = pace
    except MelodriveError as error:
        return [f"Your pace of {pace:g} breaths a minute is not saved. {error}"]
    return [f"From now on, breathe leads you at {pace:g} breaths a minute."]


def _whose(origin: Origin) -> str:
    return "simulated" if isinstance(origin, Simulator) else "real"
