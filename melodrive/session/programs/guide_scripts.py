"""What the shipped guides say, by their names."""

GUIDES: dict[str, tuple[str, ...]] = {
    "breath": (
        "Let your breath come and go by itself. There is no need to change it.",
        "Notice where you feel the breath most. At the nose, in the chest, or in the belly.",
        "Follow one whole breath, from its start to its end. And then the next.",
        "If your mind has wandered, that is all right. Come back to the breath.",
        "Notice the short stillness after you breathe out.",
        "Stay with the breath, for the time that remains.",
    ),
    "body": (
        "Feel the weight of your body, and the places where it is held.",
        "Notice your face. Let your forehead and your jaw be soft.",
        "Notice your shoulders, your arms, and your hands. Let them be heavy.",
        "Notice your chest and your belly, moving as you breathe.",
        "Notice your legs and your feet. Whatever you feel there is fine.",
        "Now feel your whole body at once, just as it is.",
    ),
    "listening": (
        "Let the sounds come to you. There is nothing to search for.",
        "Pick one sound, and follow it until it fades.",
        "Now listen for the quietest thing that you can hear.",
        "If thoughts have carried you away, come back to listening.",
        "Notice the space between the sounds.",
        "Hear all of it together, near and far.",
    ),
}


def is_shipped_guide(name: str) -> bool:
    return name.lower() in GUIDES
