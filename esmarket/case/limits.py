"""How large a case may be. Each limit is far above real use, and refuses before work is done."""

from __future__ import annotations

from pathlib import Path

from esmarket.errors import CaseError

MAX_BUSES = 200_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 100_000_000
MAX_HOURS = 20 * 8784
MAX_FILE_BYTES = 500_000_000
MAX_YAML_BYTES = 1_000_000
MAX_SEGMENTS = 1000
MAX_MAGNITUDE = 1e12


def require_at_most(where: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise CaseError(f"{where} has {count:,} {things}; the limit is {limit:,}.")


def require_file(path: Path, limit: int | None = None) -> None:
    """Refuse what is missing, too large, or not a plain file (a pipe would never end)."""
    if not path.is_file():
        raise CaseError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    require_at_most(path.name, path.stat().st_size, limit or MAX_FILE_BYTES, "bytes")


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    try:
        require_file(path, limit)
        return path.read_bytes()
    except OSError as error:
        raise CaseError(f"{path} cannot be read: {error.strerror}.") from error
