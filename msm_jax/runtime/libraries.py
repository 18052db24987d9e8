"""The libraries that this package stands on."""

from functools import cache
from importlib.metadata import distribution


@cache
def installed_version(name: str) -> str:
    """From the head of the library's metadata, since parsing all of it takes ten times as long."""
    found = distribution(name)
    head = (found.read_text("METADATA") or "").partition("\n\n")[0].splitlines()
    return next((line.split()[1] for line in head if line.startswith("Version: ")), None) or found.version
