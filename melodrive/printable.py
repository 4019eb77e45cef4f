"""Text from files and devices must not steer the terminal that shows it."""


def printable(text: object) -> str:
    return "".join(each if each.isprintable() else "?" for each in str(text))
