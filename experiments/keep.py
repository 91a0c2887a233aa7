"""Copy a study's main tables, and the figures named, into experiments/results.

python -m experiments.keep RESULT_FOLDER NAME [FIGURE ...]
"""

import shutil
import sys
import tempfile
from pathlib import Path

from esmarket.report import save_figures
from esmarket.results.result_folder import load_results


def keep(folder: Path, name: str, figures: list[str]) -> None:
    target = Path(__file__).parent / "results" / name
    target.mkdir(parents=True, exist_ok=True)
    for table in ("results", "sites", "days"):
        shutil.copy(folder / f"{table}.csv", target)
    for table in ("owners", "projects"):
        if len(getattr(load_results(folder, [table]), table)):
            shutil.copy(folder / f"{table}.csv", target)
    if figures:
        with tempfile.TemporaryDirectory() as scratch:
            save_figures(load_results(folder), scratch, "svg")
            for figure in figures:
                shutil.copy(Path(scratch) / f"{figure}.svg", target)


if __name__ == "__main__":
    keep(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
