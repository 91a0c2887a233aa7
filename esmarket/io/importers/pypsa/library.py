"""Opens a network with PyPSA itself, for export and comparison."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from esmarket.errors import CaseError
from esmarket.io.importers.pypsa.files import INSTALL


@contextmanager
def quiet_pypsa(purpose: str, level: int = logging.WARNING) -> Iterator[Any]:
    """PyPSA, kept from logging each step, and from going online to look for a newer version."""
    try:
        import pypsa
    except ImportError:
        raise CaseError(f"{purpose} needs PyPSA. {INSTALL}") from None
    levels = {log: log.level for log in map(logging.getLogger, ("pypsa", "linopy"))}
    for log in levels:
        log.setLevel(level)
    try:
        with (
            pypsa.option_context("general.allow_network_requests", False),
            warnings.catch_warnings(action="ignore", category=FutureWarning),
        ):
            yield pypsa
    finally:
        for log, before in levels.items():
            log.setLevel(before)


def open_network(pypsa: Any, path: Path) -> Any:
    # PyPSA also opens HDF5 files, but those can hold pickles, which run code.
    if not (path.is_dir() or (path.is_file() and path.suffix.lower() == ".nc")):
        raise CaseError(f"{path} is not a PyPSA network: give a CSV folder or an .nc file.")
    network = pypsa.Network()
    try:
        (network.import_from_csv_folder if path.is_dir() else network.import_from_netcdf)(
            path.resolve()
        )
    except Exception as error:  # A damaged network makes PyPSA raise errors of any kind.
        raise CaseError(f"PyPSA cannot read {path}: {error}") from error
    return network
