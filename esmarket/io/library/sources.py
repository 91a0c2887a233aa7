"""Finds the files of a downloadable case: in the user's folder, in the cache, or online."""

from __future__ import annotations

import hashlib
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from esmarket.case import limits
from esmarket.case.findings import some
from esmarket.errors import CaseError

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_S = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """A file at a pinned commit (`remote`), kept as `folder`/its own name."""

    folder: str
    remote: str
    sha256: str

    @property
    def name(self) -> str:
        return self.remote.rpartition("/")[2]

    @property
    def url(self) -> str:
        return f"{HOST}/{quote(self.remote)}"


def locate(
    case: str, sources: Mapping[str, Source], folder: Path | None
) -> tuple[dict[str, Path], list[str]]:
    """The path of each source, and a notice if the user's copies are not the pinned files."""
    if folder is None:
        return {key: _download(case, each, sources) for key, each in sources.items()}, []
    paths = {key: _in_folder(folder, each) for key, each in sources.items()}
    if missing := {key: sources[key] for key, path in paths.items() if not path.is_file()}:
        raise CaseError(f"{folder} lacks files of {case}. {_instructions(missing, folder)}")
    changed = [
        path.name
        for key, path in paths.items()
        if hashlib.sha256(limits.read_bytes(path)).hexdigest() != sources[key].sha256
    ]
    notice = f"{case}: these files differ from the published ones: {some(changed)}."
    return paths, [notice] if changed else []


@contextmanager
def published_layout(case: str, notices: list[str]) -> Iterator[None]:
    """Converters expect the pinned files. If changed ones break them, say so in our own words."""
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        if not notices:
            raise
        raise CaseError(f"{notices[0]} They cannot be converted to {case} ({error!r}).") from error


def _in_folder(folder: Path, source: Source) -> Path:
    """The folder may be the parent of the sources' folders, one of them, or hold all files."""
    places = (folder / source.folder, folder, folder.resolve().parent / source.folder)
    return next((p for p in places if (p / source.name).is_file()), places[0]) / source.name


def _download(case: str, source: Source, sources: Mapping[str, Source]) -> Path:
    import pooch

    cache = Path(os.environ.get("ESMARKET_DOWNLOADS") or pooch.os_cache("esmarket"))
    if not (cache / source.folder / source.name).exists():
        log.info("Downloading %s to %s", source.name, cache)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        return Path(
            pooch.retrieve(
                source.url,
                known_hash=f"sha256:{source.sha256}",
                fname=source.name,
                path=cache / source.folder,
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_S),
            )
        )
    except (OSError, ValueError) as error:
        if isinstance(error, OSError):
            cause = error.strerror or type(error).__name__
        else:
            cause = "what arrived does not match its SHA-256 checksum"
        raise CaseError(
            f"{source.name} of {case} could not be downloaded: {cause}. "
            f"{_instructions(sources, cache)}\n"
            "Or lay them out like that in any folder, and set case.path to it."
        ) from error


def _instructions(sources: Mapping[str, Source], folder: Path) -> str:
    rows = (f"  {each.folder}/{each.name}  from  {each.url}" for each in sources.values())
    return "\n".join([f"Put these files in {folder}:", *rows])
