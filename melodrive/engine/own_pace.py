"""The pace that find-pace found. A simulated heart's is kept apart from a person's."""

from melodrive.events import Summary
from melodrive.sources.simulator import Simulator
from melodrive.sources.table import Origin
from melodrive.storage.choices import Choices


def recall_pace(choices: Choices, origin: Origin) -> float | None:
    return choices.paces.get(_whose(origin))


def remember_pace(choices: Choices, origin: Origin, summary: Summary) -> list[str]:
    """Keep what a live search found, and return what there is to say of that."""
    if not summary.best_pace:
        return []
    choices.paces[_whose(origin)] = summary.best_pace
    choices.save()
    return [f"From now on, breathe leads you at {summary.best_pace:g} breaths a minute."]


def _whose(origin: Origin) -> str:
    return "simulated" if isinstance(origin, Simulator) else "real"
