"""Writing a file so that a reader finds the old one or the new one, never a part."""

import contextlib
import os
import uuid
from pathlib import Path

from esmarket.errors import EsmarketError


def write_atomically(path: Path, content: bytes) -> Path:
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise EsmarketError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    return path
