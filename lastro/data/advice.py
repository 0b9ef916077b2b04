"""The options that the reader's messages name most, spelled for the caller."""

from estimation.caller import option


def since(period: object = ...) -> str:
    """Spell the option for the first period."""
    return option("start", period, flag="from")


def until(period: object = ...) -> str:
    """Spell the option for the last period."""
    return option("end", period, flag="to")


def window(joint: str = "or") -> str:
    """Name both ends of the window."""
    return f"{since()} {joint} {until()}"


def switch(name: str) -> str:
    """Spell an option that is either on or off."""
    return option(name, True)
