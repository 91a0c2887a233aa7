"""A study's days on Dask give what threads give, and every way of ending is clean."""

import os
import signal

import pandas as pd
import pytest

from esmarket import run
from esmarket.errors import SettingError
from tests.support.tables import CASES
from tests.support.two_towns import two_towns

slow = pytest.mark.slow
STUDY = [
    *("-m", "esmarket", "case=folder", f"case.path={CASES / 'six_bus_market'}"),
    *("method=decomposed", "storage.max_sites=2", "storage.max_energy_mwh=120"),
    *("solver.threads=2", "tracking=false", "report=false", "cache=false"),
]
# It calls a neighbouring file. On a worker, it does what the file `trouble` says.
BLOCK = """
import os, time
from dataclasses import dataclass
from pathlib import Path

from prices import fee

HOME, PARENT = str(Path.cwd()), os.getpid()


@dataclass(frozen=True)
class Fee:
    def build(self, block, day):
        day.add_cost("fee", fee() * sum(day.model.thermal.output_mw.values()))
        trouble = Path(HOME, "trouble")
        if os.getpid() != PARENT and trouble.exists():
            Path(HOME, "reached").touch()
            if trouble.read_text() == "fail":
                raise OSError(f"no data for {day.date}")
            if trouble.read_text() == "die":
                os.kill(os.getpid(), 9)
            time.sleep(600)
"""
# With no __main__ guard. Days are kept on disk and sized by cuts alone, as at full size.
SCRIPT = """
import dataclasses, logging, os, sys

import pandas as pd
import psutil

import esmarket as es
import esmarket.solve.clearing.operator, esmarket.solve.spill_file
import esmarket.solve.sizing.decomposed, esmarket.solve.system

es.solve.system.SMALL_CASE_BINARIES = es.solve.sizing.decomposed.SETTLED_UP_TO = 0
es.solve.spill_file._BULKY_CELLS = 0
es.solve.clearing.operator.is_bulky = lambda *_: True
print("started")


@dataclasses.dataclass(frozen=True)
class Limit:
    def build_plant(self, block, plant):
        plant.add_cost("toll", sum(plant.discharge_mw.values()))


class Killer(logging.Handler):
    def emit(self, record):
        workers = psutil.Process().children()
        if workers and "round 1" in record.getMessage() and self.level < logging.ERROR:
            self.level = logging.ERROR
            workers[0].kill()
            print("killed")


logging.getLogger("esmarket").addHandler(Killer())
logging.getLogger("esmarket").setLevel(logging.INFO)
threads, cluster = (
    es.run(
        es.load_case(sys.argv[1]),
        [es.BetaWeighted(0), es.BetaWeighted(1), es.Merchant(block_mw=10, max_plans=3)],
        storage=es.Storage(max_sites=2, max_energy_mwh=120),
        blocks=[Limit()],
        projects=pd.read_csv(sys.argv[1] + "/../alternatives/projects.csv"),
        security="n_1",
        solver=es.Solver(threads=2),
        replay=True,
        cluster=cluster,
    )
    for cluster in (None, "local")
)
assert cluster.failures.empty and len(cluster.sites) and len(cluster.replay)
assert len(cluster.projects)
for field in dataclasses.fields(threads):
    if isinstance(getattr(threads, field.name), pd.DataFrame):
        both = (getattr(each, field.name) for each in (threads, cluster))
        both = (each.drop(columns="seconds", errors="ignore") for each in both)
        pd.testing.assert_frame_equal(*both, check_exact=True, obj=field.name)
assert not psutil.Process().children()
"""


def with_block(processes, trouble=None):
    (processes.work / "fee.py").write_text(BLOCK)
    (processes.work / "prices.py").write_text("def fee():\n    return 2.0\n")
    if trouble:
        (processes.work / "trouble").write_text(trouble)
    return [*STUDY, "blocks=[fee]"]


@pytest.mark.parametrize("slip", ["locl", "", "tcp://", "8786", True])
def test_what_is_no_address_is_refused_at_once(slip):
    pytest.importorskip("distributed")
    with pytest.raises(SettingError, match="cluster must be local, or"):
        run(two_towns().case(), cluster=slip)


@slow
def test_a_script_gets_the_threads_result_exactly_though_a_worker_is_killed(processes):
    (processes.work / "script.py").write_text(SCRIPT)
    out, err = processes.run("script.py", CASES / "six_bus_market")
    assert (out.split(), err) == (["started", "killed"], "")
    assert not list(processes.temp.iterdir())


@slow
def test_a_scheduler_whose_worker_lacks_the_users_files_and_is_lost_in_mid_day(processes):
    study = with_block(processes, "sleep")
    _, address = processes.scheduler()
    running = processes.start(*study, f"cluster={address}", "output_dir=cluster")
    next(line for line in running.stdout if "Waiting for a worker" in line)
    lost = processes.worker(address)
    processes.wait_for("reached", running)
    (processes.work / "trouble").unlink()
    lost.kill()
    processes.worker(address)
    _, err = running.communicate(timeout=600)
    assert (running.returncode, err) == (0, "")
    processes.run(*study, "output_dir=threads")
    for name in ("results", "sites", "dispatch", "base_lmp"):
        tables = (pd.read_csv(processes.work / d / f"{name}.csv") for d in ("cluster", "threads"))
        ours, theirs = (each.drop(columns="seconds", errors="ignore") for each in tables)
        # An array that was sent may be laid out otherwise, and so summed in another order.
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-13, atol=1e-9)


@slow
def test_a_days_error_is_the_earliest_days(processes):
    _, err = processes.run(*with_block(processes, "fail"), "cluster=local", code=1)
    first = pd.read_csv(CASES / "six_bus_market" / "days.csv")["date"].min()
    assert err == f"Error: The block fee failed: OSError('no data for {first}')\n"


@slow
def test_a_day_that_kills_every_worker_is_named(processes):
    _, err = processes.run(*with_block(processes, "die"), "cluster=local", code=1)
    assert err.startswith("Error: Every worker that was given 20") and err.count("\n") == 1


@slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_stops_its_busy_workers(processes, how):
    running = processes.start(*with_block(processes, "sleep"), "cluster=local")
    processes.wait_for("reached", running)
    os.killpg(running.pid, how)
    _, err = running.communicate(timeout=120)
    if how == signal.SIGINT:
        assert (running.returncode, err) == (130, "Stopped. Any finished points are kept.\n")


@slow
def test_a_scheduler_with_no_workers_and_then_no_scheduler(processes):
    scheduler, address = processes.scheduler()
    _, err = processes.run(*STUDY, f"cluster={address}", "solver.time_limit=1", code=1)
    assert "time limit of 1 s" in err and "has no workers" in err and err.count("\n") == 1
    running = processes.start(*STUDY, f"cluster={address}")
    next(line for line in running.stdout if "Waiting for a worker" in line)
    scheduler.kill()
    _, err = running.communicate(timeout=300)
    assert err.startswith(f"Error: cluster={address} failed") and err.count("\n") == 1


@slow
def test_an_address_that_does_not_answer(processes):
    address = processes.unused_address()
    _, err = processes.run(*STUDY, f"cluster={address}", code=1)
    assert err.startswith(f"Error: cluster={address} failed") and "Check that its scheduler" in err
