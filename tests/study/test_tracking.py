"""Studies in MLflow. Starting it is slow, so each test checks several things."""

import http.client
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from esmarket.cli.tracking.client import how_to_view
from esmarket.results.result_folder import load_results

BETAS = ["perspective=beta_weighted", "perspective.beta=[0,0.1,1]"]


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@pytest.mark.slow
def test_three_studies_at_once_share_one_new_store(
    start, convex, flaky_plugin, wait_for_points, tracked
):
    flaky_plugin("hang")
    iterated = ["perspective=iterated_lmp", "perspective.beta=[0.1,1]", "report=true"]
    finished = start(*convex, *iterated, "output_dir=finished")
    flaky = [*convex, "perspective=flaky", "perspective.beta=[0,1]"]
    stopped = {name: start(*flaky, f"output_dir={name}") for name in ("interrupted", "killed")}
    for name, process in stopped.items():
        wait_for_points(process, name, 1)
    printed, _ = finished.communicate(timeout=600)
    assert finished.returncode == 0, printed
    assert "mlflow ui" in printed
    stopped["interrupted"].send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
    stopped["killed"].kill()
    client, studies = tracked(3)

    parent, children = studies["finished"]
    results = load_results("finished")
    assert parent.info.status == "FINISHED"
    assert parent.data.params["perspective.beta"] == "[0.1,1]"
    best = results.results["net_benefit"].max()
    assert parent.data.metrics["net_benefit"] == pytest.approx(best, abs=0.01)
    files = {each.path for each in client.list_artifacts(parent.info.run_id)}
    assert {"results.csv", "sites.csv", "pareto.png", "report.html", "config.yaml"} <= files
    assert [child.data.params["perspective.beta"] for child in children] == ["0.1", "1"]
    for child, row in zip(children, results.results.itertuples(), strict=True):
        assert (child.info.run_name, child.info.status) == (row.name, "FINISHED")
        assert child.data.params["storage.max_energy_mwh"] == "120"
        assert child.data.metrics["profit"] == row.profit
        assert "year_savings" not in child.data.metrics  # not computed
        assert child.data.metrics["beta"] == float(child.data.params["perspective.beta"])
        assert child.info.end_time - child.info.start_time == round(1000 * row.seconds)
        steps = results.iterations[results.iterations["point"] == row.point]
        history = client.get_metric_history(child.info.run_id, "iteration/market_profit")
        assert len(steps) > 1
        assert sorted((each.step, each.value) for each in history) == list(
            zip(steps["iteration"], steps["market_profit"], strict=True)
        )
    for name in stopped:
        parent, (child,) = studies[name]
        assert parent.info.status == "KILLED"
        assert child.data.metrics["objective"] == pytest.approx(96673.46, rel=1e-5)


@pytest.mark.slow
def test_a_points_run_names_its_projects(esmarket, convex, write, tracked):
    write("sun.csv", "project,kind,bus,max_mw,cost_per_kw,lifetime_years\nsun,renewable,B5,5,1,20")
    esmarket(*convex, "projects=[false,sun.csv]", "output_dir=out")
    _, children = tracked(1)[1]["out"]
    assert [child.data.tags["projects"] for child in children] == ["", "sun"]


@pytest.mark.slow
def test_an_unreachable_server_costs_a_notice_and_no_files(esmarket, convex, monkeypatch):
    with socket.socket() as deaf:  # ours, and never listening
        deaf.bind(("127.0.0.1", 0))
        uri = f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        printed = esmarket(*convex, "output_dir=out").out
    assert "MLflow tracking failed" in printed
    assert printed.endswith("The server does not answer. Is it running?\n")
    assert "127.0.0.1" in printed
    assert "secret" not in printed
    assert len(load_results("out").results) == 1
    assert not Path("mlflow.db").exists()


def test_the_hint_names_the_store_by_its_whole_path():
    here = Path.cwd().as_posix()
    for uri, shown in {
        "sqlite:///mlflow.db": f"sqlite:///{here}/mlflow.db",
        "sqlite:///a b.db?timeout=9": f"'sqlite:///{here}/a b.db?timeout=9'",
        f"sqlite:///{here}/a.db": f"sqlite:///{here}/a.db",
        "runs": f"{here}/runs",
        "postgresql://me:secret@db/runs": "postgresql://me:***@db/runs",
    }.items():
        assert f"ui --backend-store-uri {shown}\n" in how_to_view(uri, "3")
    remote = how_to_view("https://me:secret@example.org", "3")
    assert remote.startswith("https://example.org/#/experiments/3/")


@pytest.fixture
def mlflow_ui():
    """Starts `mlflow ui` in the working folder, and returns its address."""
    servers = []

    def serve(*options):
        port = free_port()
        command = [sys.executable, "-m", "mlflow", "ui", "--port", str(port), "--workers", "1"]
        quiet = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
        servers.append(subprocess.Popen([*command, *options], env=quiet, start_new_session=True))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while True:
            assert servers[-1].poll() is None
            try:
                direct.open(f"http://127.0.0.1:{port}/health").close()
                return f"http://127.0.0.1:{port}"
            except OSError:
                time.sleep(0.5)

    yield serve
    for server in servers:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


@pytest.fixture
def gateway(monkeypatch):
    """Puts a server of ours in front of MLflow's. `answer(path)` may give a status, or drop (0)."""
    servers = []

    def open_gateway(answer, behind=None):
        class Handler(BaseHTTPRequestHandler):
            def relay(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, content = answer(self.path), b""
                if status is None:
                    onward = http.client.HTTPConnection(behind.removeprefix("http://"))
                    headers = {"Content-Type": self.headers.get("Content-Type", "")}
                    onward.request(self.command, self.path, body, headers)
                    response = onward.getresponse()
                    status, content = response.status, response.read()
                    onward.close()
                if status:
                    self.send_response(status)
                    self.send_header("Content-Length", str(len(content)))
                    self.end_headers()
                    self.wfile.write(content)

            do_GET = do_POST = do_PUT = relay

        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{servers[-1].server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")

    yield open_gateway
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.slow
def test_tracking_outlasts_a_server_that_is_away_at_every_step(
    esmarket, convex, mlflow_ui, gateway
):
    from mlflow import MlflowClient

    troubles = {"runs/create": 429, "log-batch": 503, "runs/update": 0, "results.csv": 429}
    first_asked = {}

    def answer(path):
        for step, status in troubles.items():
            now = time.monotonic()
            if path.endswith(step) and now < first_asked.setdefault(step, now) + 3:
                return status

    address = mlflow_ui("--backend-store-uri", "sqlite:///server.db")
    gateway(answer, address)
    assert "failed" not in esmarket(*convex, *BETAS, "output_dir=out").out
    assert first_asked.keys() == troubles.keys()
    client = MlflowClient(address)
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert [run.info.status for run in runs] == ["FINISHED"] * 4
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    objectives = {
        run.data.params["perspective.beta"]: run.data.metrics["objective"]
        for run in runs
        if run is not parent
    }
    assert objectives == pytest.approx({"0": 96673.46, "0.1": 95742.42, "1": 84003.80}, rel=1e-5)
    assert "results.csv" in {each.path for each in client.list_artifacts(parent.info.run_id)}


@pytest.mark.slow
def test_a_server_that_refuses_us_is_not_asked_again(esmarket, convex, gateway):
    asked = []
    gateway(lambda path: asked.append(path) or 401)
    assert "refused the request (HTTP 401)" in esmarket(*convex).out
    assert len(asked) == len(set(asked))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_ui_compares_the_runs_and_shows_the_front(
    esmarket, convex, tracked, mlflow_ui, tmp_path
):
    from playwright.sync_api import expect, sync_playwright

    printed = esmarket(*convex, *BETAS, "report=true", "output_dir=out").out
    parent, children = tracked(1)[1]["out"]
    Path("mlruns/0").mkdir(parents=True)  # which a bare `mlflow ui` would open
    Path("mlruns/0/meta.yaml").write_text("{experiment_id: '0', name: Default}")
    address = mlflow_ui(*shlex.split(re.search(r"mlflow ui (.*)", printed)[1]))
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_page(viewport={"width": 1500, "height": 1100})
        page.set_default_timeout(60_000)
        page.route(re.compile("/assistant/|telemetry"), lambda route: route.abort())
        runs_page = address + re.search(r"127\.0\.0\.1:5000(\S+)", printed)[1]

        page.goto(runs_page)
        page.get_by_role("gridcell", name=parent.info.run_name).get_by_role("button").click()
        for child in children:
            link = page.get_by_role("link", name=child.info.run_name, exact=True)
            page.get_by_role("row").filter(has=link).get_by_role("checkbox").first.check()
        page.get_by_role("button", name="Compare").click()
        heading = page.get_by_role("rowheader", name="perspective.beta", exact=True)
        betas = page.get_by_role("row").filter(has=heading).get_by_role("cell")
        expect(betas).to_have_count(3)
        assert sorted(map(float, betas.all_inner_texts())) == [0, 0.1, 1]
        for bound in ("9[.,]?667", "9[.,]?574", "8[.,]?400"):  # the known optima, however rounded
            expect(page.get_by_role("grid").filter(has_text=re.compile(bound))).to_be_visible()
        page.screenshot(path=tmp_path / "compare.png")

        page.goto(runs_page)
        page.get_by_role("gridcell").get_by_role("link", name=parent.info.run_name).click()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("pareto.png").first.click()
        page.wait_for_function(
            "document.querySelector('img[alt=\"pareto.png\"]')?.naturalWidth > 0"
        )
        page.screenshot(path=tmp_path / "front.png")
