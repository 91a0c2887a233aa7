"""Finding and reading experiment and group files, ours and the user's.

A file holds settings and nothing else. Hydra's own section can name code to run, so it is refused.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from esmarket.cli.settings.keys import ID_LISTS, Settings, is_path, last_part
from esmarket.errors import SettingError
from esmarket.paths import bundled

MAX_FILE_BYTES = 1_000_000
MAX_VALUES = 200_000
_SUFFIXES = (".yaml", ".yml")
_TEXT_KEYS = {"name", "path", *ID_LISTS}


@dataclass(frozen=True)
class ConfFiles:
    """Looks in `--config-dir`, then in the working folder, then among the bundled files."""

    config_dir: Path | None = None

    def choices(self, group: str) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for folder in self._folders(group):
            for path in sorted(folder.glob("*.y*ml")):
                if path.suffix in _SUFFIXES:
                    found.setdefault(path.stem, path)
        return found

    def find(self, group: str, name: str) -> Path | None:
        """An experiment may also be named by its path, or lie in the working folder itself."""
        folders = self._folders(group)
        if group == "experiment":
            folders.append(Path())
        endings = ("",) if name.endswith(_SUFFIXES) else _SUFFIXES
        paths = (folder / f"{name}{ending}" for folder in folders for ending in endings)
        return next((path for path in paths if path.is_file()), None)

    def _folders(self, group: str) -> list[Path]:
        roots = [*([self.config_dir] if self.config_dir else []), Path("conf")]
        beside = [Path("experiment"), Path("experiments")] if group == "experiment" else []
        return [*(root / group for root in roots), *beside, bundled("conf") / group]


def description(path: Path) -> str:
    """The comment that a file opens with."""
    lines = itertools.takewhile(lambda line: line.startswith("#"), _text(path).splitlines())
    return next((line.lstrip("# ") for line in lines if "@package" not in line), "")


def read_conf(path: Path) -> Settings:
    """A file's content, with its interpolations left as they are."""
    try:
        root = yaml.compose(_text(path), yaml.SafeLoader)
        if root is None:
            return {}
        if not isinstance(root, yaml.MappingNode):
            raise SettingError(f"{path} must hold settings, written `key: value`.")
        for count, (key, node) in enumerate(_nodes(root, "")):
            if count > MAX_VALUES:
                raise SettingError(f"{path} holds more than {MAX_VALUES:,} values.")
            _prepare(path, key, node)
        content: Any = OmegaConf.to_container(OmegaConf.create(yaml.serialize(root)))
    except (yaml.YAMLError, OmegaConfBaseException, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise SettingError(f"Cannot read {path}{where}: {cause}.") from None
    return content


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise SettingError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes.")
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise SettingError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _nodes(node: yaml.Node, key: str) -> Iterator[tuple[str, yaml.Node]]:
    """Every node with its dotted key. A key's own node comes with the key `name`: it is text."""
    yield key, node
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            if name.value != "<<":
                yield "name", name
            yield from _nodes(value, f"{key}.{name.value}".lstrip("."))
    elif isinstance(node, yaml.SequenceNode):
        for value in node.value:
            yield from _nodes(value, key)


def _prepare(path: Path, key: str, node: yaml.Node) -> None:
    """Refuse what could run code, and keep ids as text: YAML reads 010 as 8 and NO as false."""
    line = node.start_mark.line + 1
    if re.match(r"(defaults\.(override )?/?)?hydra\b", key) or key.endswith("_target_"):
        raise SettingError(
            f"{path}, line {line}: a file cannot set {key.removeprefix('defaults.')}, which could "
            "run code. Give hydra settings on the command line, and plugins by name."
        )
    if not re.fullmatch(r"tag:yaml\.org,2002:\w+", node.tag):
        raise SettingError(f"{path}, line {line}: a file cannot hold a YAML tag.")
    if isinstance(node, yaml.ScalarNode) and not node.tag.endswith(":null"):
        is_text = is_path(key) or last_part(key) in _TEXT_KEYS
        if is_text or re.fullmatch(r"0\d+", node.value):
            node.tag, node.style = "tag:yaml.org,2002:str", "'"
