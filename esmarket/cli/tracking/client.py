"""Tracking a study in MLflow from a second process, `process.py`.

MLflow takes many seconds to start, which then overlap the solve. Nothing that it does can stop the
study, and if the study is killed the tracker is still there to say so.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from esmarket.cli.settings.keys import Settings

DEFAULT_URI = "sqlite:///mlflow.db"
_START = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from esmarket.cli.tracking.process import main; main()"
)
_QUIET_AND_IMPATIENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",  # the tracker tries again by itself
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
# How long to wait for the tracker, by how the study ended. It goes on alone after that.
_PATIENCE_S = {"FINISHED": 600, "FAILED": 600, "KILLED": 8, "REFUSED": 2}


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_URI


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)


def how_to_view(uri: str, experiment_id: str) -> str:
    # The UI opens on its pages for language models, which show no runs, unless it is told not to.
    page = f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    if uri.startswith(("http:", "https:")):
        return re.sub(r"://[^/]*@", "://", uri).rstrip("/") + page
    # A bare `mlflow ui` opens ./mlruns if there is one, and may be run from another folder.
    option = f" --backend-store-uri {_quoted(_from_anywhere(uri))}"
    beside = Path(sys.executable).parent
    on_path = str(beside) in os.environ.get("PATH", "").split(os.pathsep)
    program = "mlflow" if on_path or not (beside / "mlflow").exists() else str(beside / "mlflow")
    command = without_password(f"{_quoted(program)} ui{option}")
    return f"{command}\n         then open http://127.0.0.1:5000{page}"


def _from_anywhere(uri: str) -> str:
    local = re.fullmatch(r"(sqlite:///|file:(?!/)|(?![\w+]{2,}:|databricks))([^?]+)(.*)", uri)
    if local is None:
        return uri
    path = Path(local[2]).absolute()
    return path.as_uri() if local[1] == "file:" else f"{local[1]}{path.as_posix()}{local[3]}"


def _quoted(word: str) -> str:
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


class Tracking:
    """Tells the tracker when to look at the result folder. Start it early: it is slow to load."""

    def __init__(self) -> None:
        self._uri = ""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            errors="replace",
            env=_QUIET_AND_IMPATIENT | os.environ,
            text=True,
            # Ctrl-C is for the study, which then tells the tracker.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def begin(
        self, experiment: str, name: str, folder: Path, uri: str, points: list[Settings]
    ) -> None:
        self._uri = uri
        study = {"experiment": experiment, "name": name, "points": points, "uri": uri}
        self._send(study | {"folder": str(folder.resolve()), "started_ms": int(time.time() * 1e3)})

    def dismiss_if_unused(self) -> None:
        if not self._uri:
            self._process.kill()
            self._process.communicate()

    def update(self) -> None:
        self._send("UPDATE")

    def finish(self, status: str) -> str:
        """End the run. Returns how to see it, or what went wrong."""
        self._send(status)
        try:
            printed, _ = self._process.communicate(timeout=_PATIENCE_S[status])
        except subprocess.TimeoutExpired:
            return "Notice: MLflow is slow to answer, and is being updated in the background."
        code = self._process.returncode
        answer = printed.strip().rpartition("\n")[2] or f"exit code {code}"
        if code == 0:
            return f"MLflow:  {how_to_view(self._uri, answer)}"
        trouble = f"MLflow tracking failed at {self._uri}; the files are not affected. {answer}"
        return f"Notice: {without_password(trouble)}"

    def _send(self, message: Any) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # a tracker that has died says why at the end
            self._process.stdin.write(json.dumps(message, default=str) + "\n")
            self._process.stdin.flush()
