"""The `esmarket` command. It imports nothing heavy until it knows that there is work to do."""

from __future__ import annotations

import contextlib
import difflib
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence

from esmarket import __version__
from esmarket.cli.failure import explain_failure
from esmarket.errors import SettingError

SUBCOMMANDS = ("template", "convert", "check", "list", "report", "export")
INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # at Python's 700, imports and models spend a tenth in them
HOW_TO_START = """\
esmarket: where to put grid storage, how big, and whether anyone would pay for it.

Run a study:
  esmarket +experiment=compare_perspectives     five kinds of investor, on a small grid
  esmarket +experiment=caiso_beta_sweep         the paper's front, on 4,128 buses
  esmarket case=rts_gmlc storage.max_sites=[1,5,10]          a list is swept
  esmarket case=folder case.path=my_grid perspective=merchant

Bring your own grid:
  esmarket template FOLDER                      write a small case to edit
  esmarket convert SOURCE FOLDER [key=value]    turn any case into a folder of tables
  esmarket check SOURCE [key=value]             examine a case without solving it
  esmarket check NETWORK --compare              one day's cost here and in PyPSA or PYPOWER

Also:
  esmarket list                                 the cases, experiments and perspectives
  esmarket report RESULT_FOLDER [--figures svg|pdf]          draw the report again
  esmarket export RESULT_FOLDER NETWORK TARGET [--point N]   put a plan into a PyPSA network

Options of a study:
  --cfg job           show every setting with its value, and solve nothing
  --multirun, -m      one study for each of key=a,b; hydra/launcher=joblib runs them side by side
  --config-dir DIR    look for experiments in DIR/experiment, as well as in ./conf/experiment
  --version"""


def execute(argv: Sequence[str]) -> int:
    """Run a command line, and return its exit code."""
    try:
        _dispatch(list(argv))
    except KeyboardInterrupt:
        print("Stopped. Any finished points are kept.", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        print(f"Error: {explain_failure(error)}", file=sys.stderr)
        return 1
    return 0


def _dispatch(argv: list[str]) -> None:
    if argv and argv[0] in SUBCOMMANDS:
        from esmarket.cli.commands.subcommands import run_subcommand

        run_subcommand(argv)
    elif not argv or argv[0] == "help" or {"-h", "--help"} & set(argv):
        print(HOW_TO_START)
    elif "--version" in argv:
        print(f"esmarket {__version__}")
    elif "=" not in argv[0] and not argv[0].startswith(("-", "~")):
        nearest = difflib.get_close_matches(argv[0], SUBCOMMANDS, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else f"Did you mean +experiment={argv[0]}?"
        raise SettingError(f"There is no subcommand {argv[0]}. {hint} See `esmarket --help`.")
    else:
        from esmarket.cli.commands.study import run_studies

        run_studies(argv)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names need not fit the console
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's Ctrl-C
    # A shell starts background jobs with SIGINT ignored, and they should still stop on it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = execute(sys.argv[1:])
    has_workers = any("hydra/launcher" in word for word in sys.argv)  # which shut down at exit
    if threading.active_count() > 1 and not has_workers:
        # A solver thread may be inside C code, where Python's own exit could hang or crash.
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(code)
    gc.freeze()  # spares the last collection
    sys.exit(code)


if __name__ == "__main__":
    main()
