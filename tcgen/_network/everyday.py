"""Settings in everyday words, such as `capacity` and `service_time`, as those that node types declare."""

from dataclasses import replace

from tcgen._base.errors import InputError

from .attributes import EVERYDAY, attributes_of, spellings_of
from .network import Call, Setting


def is_time(word: str) -> bool:
    """Whether a number after this word is a mean, where one after the declared name is a rate."""
    return word.casefold() in EVERYDAY and word.casefold().endswith("_time")


def as_declared(node_type: type, setting: Setting) -> Setting:
    """Return the setting under its declared name. A type's own use of a word goes first."""
    if (word := setting.name.casefold()) not in EVERYDAY:
        return setting
    if any(word == name.casefold() for each in attributes_of(node_type).values() for name in each.names):
        return setting
    name, value = EVERYDAY[word], setting.value
    if word.endswith("_rate") and isinstance(value, Call) and value.name.casefold() != "schedule":
        time = "service_time" if name == "mu" else "interarrival_time"
        raise InputError(
            f"{setting.name} is a rate, and {value.name}(...) is a time", f"Write {time}.", setting.place
        )
    if word not in spellings_of(node_type):
        return setting
    if is_time(word) and not (isinstance(value, Call) and value.name.casefold() != "schedule"):
        value = Call("exp", {"mean": value}, setting.place)
    return replace(setting, name=name, value=value, written=setting.name)
