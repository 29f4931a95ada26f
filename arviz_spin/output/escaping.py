"""Writing users' text so that it shows as typed."""


def printable(text: object) -> str:
    """Spell out control characters, by which a label could break a line or steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))
