"""The storage settings of a variant, from layers of which each beats those before it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from esmarket.cli.settings.keys import Settings, last_part, listed_names, within
from esmarket.settings import Storage

_ONE_WAY, _ROUND_TRIP = "efficiency", "round_trip_efficiency"
_LEAST, _MOST = "duration_h", "max_duration_h"


def storage_settings(
    layers: Sequence[Settings], choice: Settings, place: int, notices: list[str]
) -> Settings:
    """One technology. The keys of its `choice` go under the layer at `place`."""
    own = [_under(layer, "storage") for layer in [*layers[:place], choice, *layers[place:]]]
    return _prefixed(_merged(own, notices), "storage")


def technology_settings(
    layers: Sequence[Settings],
    names: object,
    file_of: Callable[[str], Settings],
    are_typed: bool,
    notices: list[str],
) -> Settings:
    """Several technologies: `storage.KEY` holds what they share, and each has the rest."""
    common = [_under(layer, "storage") for layer in layers]
    shared = _merged(common, [])
    settings: Settings = {}
    inherited: set[str] = set()
    for name in listed_names("technologies", names):
        prefix, file = f"technologies.{name}", within(file_of(name), "storage")
        own = [_under(layer, prefix) for layer in layers]
        merged = _merged([_prefixed(file, prefix), *common, *own], notices)
        del merged["name"]
        set_here = {last_part(key) for layer in own for key in layer}
        same = {key for key in shared if key not in set_here and merged[key] == shared[key]}
        inherited |= same
        settings |= _prefixed({k: v for k, v in merged.items() if k not in same}, prefix)
        from_files = same - within(layers[-1], "storage").keys()
        replaced = [key for key in file if key in from_files and shared[key] != file[key]]
        if are_typed and replaced:
            keys = ", ".join(f"storage.{key}" for key in replaced)
            notices.append(f"{name} takes {keys} from the experiment, and not from its own file.")
    for key in [key for key in shared if key not in inherited]:
        if f"${{storage.{key}}}" not in str(settings):
            del shared[key]
            notices.append(f"storage.{key} has no effect: every technology has its own.")
    return _prefixed(shared, "storage") | settings


def _merged(layers: Sequence[Settings], notices: list[str]) -> Settings:
    """A later layer also undoes what would make its own keys void or impossible."""
    merged: Settings = {}
    for layer in layers:
        keys = {last_part(key): key for key in layer}
        values = {last_part(key): value for key, value in layer.items()}
        if _ONE_WAY in values and _ROUND_TRIP not in values and merged.get(_ROUND_TRIP):
            notices.append(
                f"{keys[_ONE_WAY]} is one way, and takes the place of the round trip of "
                f"{merged[_ROUND_TRIP]}."
            )
            values[_ROUND_TRIP] = None
        elif _ONE_WAY in values and values.get(_ROUND_TRIP):
            notices.append(f"{keys[_ROUND_TRIP]} takes the place of {keys[_ONE_WAY]}.")
        if _LEAST in values and _MOST not in values and _has_fixed_duration(merged):
            values[_MOST] = f"${{{keys[_LEAST]}}}"
        merged |= values
    return merged


def _has_fixed_duration(merged: Settings) -> bool:
    most = merged.get(_MOST)
    return most == merged.get(_LEAST, Storage.duration_h) or str(most).endswith(f".{_LEAST}}}")


def _under(layer: Settings, prefix: str) -> Settings:
    return _prefixed(within(layer, prefix), prefix)


def _prefixed(settings: Settings, prefix: str) -> Settings:
    return {f"{prefix}.{key}": value for key, value in settings.items()}
