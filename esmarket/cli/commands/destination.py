"""Choosing a study's folder, and keeping it from other studies while it runs."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from esmarket.case import Case
from esmarket.errors import EsmarketError
from esmarket.results.result_folder import CONFIG, load_results, require_free


def new_folder(name: str) -> Path:
    """Make a folder under `outputs` that no other study has."""
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_" + re.sub(r"[^\w.-]+", "_", name)[:60]
    for count in itertools.count(1):
        folder = Path("outputs") / (stem if count == 1 else f"{stem}_{count}")
        folder.parent.mkdir(exist_ok=True)
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def points_to_resume(folder: Path, config: str, case: Case) -> int | None:
    """How many points this very study had finished here when it was stopped, if it was."""
    try:
        earlier = load_results(folder, ["results"])
        is_same = (folder / CONFIG).read_text(encoding="utf-8") == config and earlier.about["case"][
            "fingerprint"
        ] == case.fingerprint()
    except (EsmarketError, OSError, ValueError, KeyError):
        return None
    return len(earlier.results) if is_same and not earlier.about.get("complete", True) else None


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock of a killed study."""
    require_free(folder, overwrite=True)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise EsmarketError(f"Another study is writing to {folder}. Use another folder.") from None
    try:
        for draft in folder.glob(".*.part"):  # left by a killed study
            draft.unlink()
        yield
    finally:
        lock.release()


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        if all(each.name == ".lock" for each in folder.iterdir()):
            (folder / ".lock").unlink(missing_ok=True)
            folder.rmdir()
