"""The subcommands, none of which runs a study."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from esmarket.cli.commands.study import Parser
from esmarket.cli.settings.compose import Composer
from esmarket.cli.settings.conf_files import ConfFiles, description
from esmarket.cli.settings.fields import Fields
from esmarket.cli.settings.interpolation import escaped
from esmarket.cli.settings.keys import GROUPS, Settings, section, suggestion
from esmarket.cli.settings.layers import variants
from esmarket.cli.settings.recipe import fill_in
from esmarket.cli.settings.words import is_setting, read_words
from esmarket.cli.terminal import say
from esmarket.errors import PluginError, SettingError
from esmarket.study import plugins

_SOURCE = (
    "SOURCE is a path, or else a case's name. Options, such as case.decimal=comma, may follow."
)


def run_subcommand(argv: Sequence[str]) -> None:
    name, *rest = argv
    action, usage = _SUBCOMMANDS[name]
    parser = Parser(prog=f"esmarket {name}", usage=f"%(prog)s {usage}", description=action.__doc__)
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    if name == "report":
        parser.add_argument("--figures", choices=["svg", "pdf", "png"], help="save them too")
    if name == "export":
        parser.add_argument("--point", type=int, metavar="N", help="a point of results.csv")
        parser.add_argument("--efficiency", type=float, help="for a folder saved from Python")
    if name == "check":
        parser.add_argument(
            "--compare", action="store_true", help="solve a day here and in PyPSA or PYPOWER"
        )
    if name in ("convert", "check"):
        parser.epilog = _SOURCE
    arguments = parser.parse_intermixed_args(rest)
    arguments.usage = f"Usage: esmarket {name} {usage}".rstrip()
    action(arguments)


def _template(arguments: argparse.Namespace) -> None:
    """Write a small case to edit."""
    from esmarket.io.library.template import write_template

    (folder,) = _paths(arguments, arguments.words, 1)
    write_template(folder)
    say(f"Wrote {folder}. Edit its tables, then run:\n{_next_steps(folder)}")


def _convert(arguments: argparse.Namespace) -> None:
    """Turn any case into a folder of tables."""
    from esmarket.case.case import in_newest_format
    from esmarket.cli.settings.source import load_source
    from esmarket.io.write import write_case

    source, (folder,) = _source(arguments, more_paths=1)
    case = in_newest_format(load_source(source))
    write_case(case, folder)
    for notice in case.notices:
        say(f"Notice: {notice}")
    say(f"Wrote {folder}. Next:\n{_next_steps(folder)}")


def _check(arguments: argparse.Namespace) -> None:
    """Examine a case without solving it, and list all its problems."""
    from esmarket.case import summarise
    from esmarket.cli.settings.source import load_source

    source, _ = _source(arguments, more_paths=0)
    say(summarise(load_source(source)))
    if arguments.compare:
        from esmarket.cli.commands.check_compare import comparison

        for line in comparison(source):
            say(line)


def _list(arguments: argparse.Namespace) -> None:
    """Show the cases, experiments, perspectives and other choices, plugins included."""
    _paths(arguments, arguments.words, 0)
    files = ConfFiles()
    for group in ("case", "experiment", *GROUPS[1:], "blocks"):
        rows = [(name, description(path)) for name, path in files.choices(group).items()]
        if group in plugins.KINDS:
            rows += [(each.name, _plugin_line(each)) for each in plugins.available(group)]
        if rows:
            say({"experiment": "+experiment=", "blocks": "blocks=[...]"}.get(group, f"{group}="))
            say("".join(f"  {name:<22} {text}\n" for name, text in rows))


def _report(arguments: argparse.Namespace) -> None:
    """Draw a study's report again, without solving."""
    from esmarket.report import draw_report, save_figures
    from esmarket.results.result_folder import REPORT, load_results

    (folder,) = _paths(arguments, arguments.words, 1)
    folder = folder.parent if folder.is_file() else folder
    results = load_results(folder)
    draw_report(results, folder, on_two_cores=True)
    say(f"Report:  {folder / REPORT}")
    if arguments.figures:
        saved = save_figures(results, folder / "figures", arguments.figures)
        say(f"Figures: {len(saved)} in {folder / 'figures'}")


def _export(arguments: argparse.Namespace) -> None:
    """Add one point's plan to a PyPSA network as storage units, and save that as TARGET."""
    from esmarket.cli.commands.export import export_point

    folder, network, target = _paths(arguments, arguments.words, 3)
    count = export_point(folder, network, target, arguments.point, arguments.efficiency)
    say(f"Wrote {target}, with {count} new storage unit{'s' * (count != 1)}.")


_SUBCOMMANDS = {
    "template": (_template, "FOLDER"),
    "convert": (_convert, "SOURCE FOLDER [key=value ...]"),
    "check": (_check, "SOURCE [key=value ...] [--compare]"),
    "list": (_list, ""),
    "report": (_report, "RESULT_FOLDER [--figures svg|pdf]"),
    "export": (_export, "RESULT_FOLDER NETWORK TARGET [--point N]"),
}


def _paths(arguments: argparse.Namespace, words: list[str], count: int) -> list[Path]:
    """`output_dir=FOLDER` is accepted for a folder, as in a study."""
    if len(words) != count:
        raise SettingError(arguments.usage)
    return [Path(word.removeprefix("output_dir=")).expanduser() for word in words]


def _source(arguments: argparse.Namespace, more_paths: int) -> tuple[Settings, list[Path]]:
    """The settings of the case that the words name, as SOURCE or as in a study, and later paths."""
    from esmarket.cli.settings.source import case_options

    settings = [w for w in arguments.words if is_setting(w) and not w.startswith("output_dir=")]
    settings = [word for word in settings if not os.path.exists(word)]
    places = [word for word in arguments.words if word not in settings]
    (typed,) = read_words([_as_case_setting(word) for word in settings])
    if len(places) > more_paths:
        source = places.pop(0)
        is_path = "case" in typed or ("case.path" not in typed and Path(source).exists())
        typed |= {"case.path": escaped(source)} if is_path else {"case": source}
    paths = _paths(arguments, places, more_paths)
    if not typed.keys() & {"case", "case.path", "experiment"}:
        raise SettingError(arguments.usage)
    variant = variants(Composer(ConfFiles()), typed, [])[0]
    fill_in(variant)
    chosen: Settings = variant.settings
    known = [f"case.{option}" for option in ["name", *case_options(chosen["case.name"])]]
    for key in typed.keys() & chosen.keys() - set(known):
        hint = suggestion(key, known) or f" It has {', '.join(known[1:]) or 'none'}."
        raise SettingError(f"The case {chosen['case.name']} has no setting {key}.{hint}")
    return chosen, paths


def _as_case_setting(word: str) -> str:
    key = word.lstrip("+").partition("=")[0]
    return word if section(key) in ("case", "experiment") else f"case.{word.lstrip('+')}"


def _next_steps(folder: Path) -> str:
    shown = str(folder) if set(str(folder)).isdisjoint(" ()[]&;'") else f'"{folder}"'
    return f"  esmarket check {shown}\n  esmarket case=folder case.path={shown}"


def _plugin_line(plugin: plugins.Plugin) -> str:
    """An installed plugin is loaded, to show that it works. A file runs only when it is chosen."""
    if plugin.name in plugins.KINDS[plugin.kind].built_in:
        return f"Ignored, from {plugin.origin}: the name is built in."
    if not plugin.is_installed and not plugin.is_broken:
        return f"From {plugin.origin}"
    try:
        found = plugin.load()
    except PluginError as error:
        return f"BROKEN. {error}"
    prefix = f"blocks.{plugin.name}" if plugin.kind == "blocks" else plugin.kind
    keys = ", ".join(Fields(prefix, found, plugin.name).keys)
    return f"From {plugin.origin}{keys and f'; {keys}'}"
