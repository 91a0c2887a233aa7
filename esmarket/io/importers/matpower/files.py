"""Opens a MATPOWER case, as text or as a MAT-file, and gives its fields."""

from __future__ import annotations

import pickle
import re
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

from esmarket.case import limits
from esmarket.case.findings import Findings, some
from esmarket.errors import CaseError
from esmarket.io.importers.matpower.mfile import parse_m
from esmarket.io.reading.decoding import decoded

_MAT_HEADER_BYTES, _COMPRESSED = 128, 15
_PSSE_HEADER = re.compile(r"@!IC\b|\s*[01][ ,]+\d+\.\d*\s*[,/ ]")
# A damaged file can crash SciPy's reader outright, so it runs in a process of its own.
_LOADER = """
import io, pickle, sys, scipy.io
saved = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
pickle.dump(saved, sys.stdout.buffer)
"""


def read_fields(path: Path, findings: Findings) -> dict[str, Any]:
    data = limits.read_bytes(path)
    if path.suffix.lower() == ".mat":
        return _mat_fields(data, path.name)
    try:
        text = decoded(data, path.name, findings.reading.encoding, findings.notices)
    except CaseError:
        if findings.reading.encoding:
            raise
        # An unclear code page can spoil only comments and bus names.
        text = data.decode("utf-8", "replace")
        findings.notices.append(f"{path.name} is not UTF-8. For its names, set case.encoding.")
    if path.suffix.lower() == ".raw" or _PSSE_HEADER.match(text):
        raise CaseError(
            f"{path.name} is a PSS/E file, which is not read. Convert it in MATPOWER, with "
            "psse2mpc and savecase, and add mpc.gencost: a PSS/E file holds no costs."
        )
    if not re.search(r"\b(bus|mpc|function)\b[^\n]*=", text):
        raise CaseError(f"{path.name} is not a MATPOWER case: it does not set mpc.bus.")
    return parse_m(text, path.name)


def _mat_fields(data: bytes, label: str) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise CaseError(f"{label} is a version 7.3 MAT-file. Save it again with the option -v7.")
    try:
        unpacked = _unpacked_bytes(data)
    except (zlib.error, struct.error) as error:
        raise CaseError(f"{label} cannot be read as a MAT-file: it is damaged.") from error
    limits.require_at_most(label, unpacked, limits.MAX_FILE_BYTES, "bytes unpacked")
    loader = subprocess.run([sys.executable, "-P", "-c", _LOADER], input=data, capture_output=True)
    if loader.returncode:
        said = loader.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise CaseError(f"{label} cannot be read as a MAT-file: {said or 'it is damaged.'}")
    saved = pickle.loads(loader.stdout)
    cases = {name: x for name, x in saved.items() if isinstance(x, dict) and "bus" in x}
    if len(cases) > 1 and "mpc" not in cases:
        raise CaseError(f"{label} holds several cases ({some(cases)}). Save one, as mpc.")
    fields = cases.get("mpc", next(iter(cases.values()), saved))
    return _dotted({name: x for name, x in fields.items() if not name.startswith("__")})


def _dotted(struct: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The fields of inner structs under names such as `reserves.req`, as a .m file has them."""
    flat: dict[str, Any] = {}
    for name, value in struct.items():
        inner = isinstance(value, dict)
        flat |= _dotted(value, f"{prefix}{name}.") if inner else {prefix + name: value}
    return flat


def _unpacked_bytes(data: bytes) -> int:
    """Each variable states its size up front, even a compressed one."""
    tag = struct.Struct({b"IM": "<II", b"MI": ">II"}.get(data[126:_MAT_HEADER_BYTES], ""))
    start, total = _MAT_HEADER_BYTES, 0
    while tag.size and start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(data[start : start + 1000], tag.size)
            total += tag.unpack(head)[1]
        else:
            total += size
        start += size
    return total
