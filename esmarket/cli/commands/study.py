"""The main command: check the settings, then run one study or launch several."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import yaml

from esmarket.cli import terminal
from esmarket.cli.settings.compose import Composer
from esmarket.cli.settings.conf_files import ConfFiles
from esmarket.cli.settings.interpolation import as_written, filled
from esmarket.cli.settings.keys import HOUSEKEEPING, Settings
from esmarket.cli.settings.recipe import Recipe, read_recipes
from esmarket.cli.settings.sweep import Sweep
from esmarket.cli.settings.words import is_for_hydra, read_words
from esmarket.cli.tracking.client import Tracking
from esmarket.errors import SettingError

_SUBDIR = "hydra.sweep.subdir="


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def run_studies(argv: Sequence[str]) -> None:
    parser = Parser(prog="esmarket", add_help=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job"])
    parser.add_argument("--resolve", action="store_true")  # Hydra's flag; always done here
    parser.add_argument("--config-dir", "-cd", type=Path)
    arguments = parser.parse_intermixed_args(argv)
    if arguments.config_dir and not arguments.config_dir.is_dir():
        raise SettingError(f"There is no folder {arguments.config_dir}.")
    words = [_as_output_dir(word) for word in arguments.words]
    hydra_words = [word for word in words if is_for_hydra(word)]
    if hydra_words and not arguments.multirun:
        raise SettingError(f"{hydra_words[0]} applies only with --multirun.")
    studies = read_words([w for w in words if not is_for_hydra(w)], multirun=arguments.multirun)
    trackers: list[Tracking] = []

    def start_tracker(recipe: Recipe) -> None:
        if recipe.shared["tracking"] and not (arguments.cfg or arguments.multirun):
            trackers.append(Tracking())

    try:
        recipes = read_recipes(Composer(ConfFiles(arguments.config_dir)), studies, start_tracker)
        if arguments.cfg:
            terminal.say("---\n".join(map(_shown, recipes)).rstrip())
        elif arguments.multirun:
            _launch(recipes, studies, hydra_words)
        else:
            from esmarket.cli.commands.job import Job, run_job

            run_job(Job(recipes[0], _output_dir(recipes[0])), *trackers)
    finally:
        for tracker in trackers:
            tracker.dismiss_if_unused()


def _as_output_dir(word: str) -> str:
    key, _, value = word.partition("=")
    return f"output_dir={value}" if key in ("hydra.run.dir", "hydra.sweep.dir") else word


def _output_dir(recipe: Recipe) -> Path | None:
    chosen = recipe.shared["output_dir"]
    return None if chosen is None else Path(chosen).expanduser()


def _shown(recipe: Recipe) -> str:
    housekeeping = yaml.safe_dump({key: as_written(recipe.shared[key]) for key in HOUSEKEEPING})
    return "".join(f"# {notice}\n" for notice in recipe.notices) + recipe.as_yaml() + housekeeping


def _launch(recipes: list[Recipe], studies: list[Settings], hydra_words: list[str]) -> None:
    from esmarket.cli.commands.destination import new_folder
    from esmarket.cli.commands.job import Job
    from esmarket.cli.commands.multirun import launch

    subdirs = [word.partition("=")[2] for word in hydra_words if _SUBDIR in word]
    subdir = subdirs[-1].strip("'\"") if subdirs else "${hydra.job.num}"
    varied = [
        key for key in studies[0] if any(each.get(key) != studies[0][key] for each in studies)
    ]
    words = [[f"{key}={typed.get(key)}" for key in varied] for typed in studies]
    names = [
        _job_folder(subdir, *each) for each in zip(range(len(words)), recipes, words, strict=True)
    ]
    parents = [_output_dir(recipe) for recipe in recipes]
    if len(set(zip(parents, names, strict=True))) < len(names):
        raise SettingError(f"{_SUBDIR}{subdir} gives two jobs one folder. Add ${{hydra.job.num}}.")
    folders = [parent or Path() for parent in parents]
    if parents[0] is None:
        folders = [new_folder(recipes[0].name)] * len(recipes)
    jobs = [
        Job(recipe, folders[n] / names[n], " ".join([f"#{n}", *words[n]]))
        for n, recipe in enumerate(recipes)
    ]
    folder = Path(os.path.commonpath(folders))
    terminal.say(f"Launching {len(jobs)} jobs into {folder}")
    launch(jobs, folder, [word for word in hydra_words if _SUBDIR not in word])


def _job_folder(subdir: str, number: int, recipe: Recipe, words: list[str]) -> Path:
    hydra = {"job.num": number, "job.override_dirname": ",".join(sorted(words))}
    known = {k: as_written(value) for k, value in Sweep(recipe.variants[0]).resolved().items()}
    key = _SUBDIR.rstrip("=")
    return Path(str(filled({key: subdir}, known, hydra)[key]))
