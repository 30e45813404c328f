#!/usr/bin/python3
"""Kill a Talweg job with SIGKILL at seeded moments, and check that it resumes and ends right.

    scripts/kill_and_resume.py build/barrier_example -dim 2 -n 32

Each trial starts the job afresh, kills one or all of its own processes, and runs the same command
again, on another number of ranks in some trials. Every other kill waits for a checkpoint that is
being written. It needs Linux, for /proc.
"""

import argparse
import contextlib
import json
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

PATIENCE = 120  # seconds


def wait_until(condition: Callable[[], bool], pause: float) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the job hangs")
        time.sleep(pause)


class Job:
    """One run of the program, in a session of its own so that its processes can be told apart."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self.folder = folder
        (folder / "mpi").mkdir(parents=True, exist_ok=True)
        files = {"checkpoint": "checkpoints", "report": "report.json", "history": "history.csv"}
        for option, name in files.items():
            command = command + [f"-talweg_{option}", str(folder / name)]
        # A killed Open MPI leaves its files behind.
        scratch = {name: str(folder / "mpi")
                   for name in ("TMPDIR", "OMPI_MCA_btl_vader_backing_directory")}
        with open(folder / "log", "ab") as log:
            self.launcher = subprocess.Popen(
                command + ["-talweg_checkpoint_every", "1"], stdin=subprocess.DEVNULL, stdout=log,
                stderr=log, env=os.environ | scratch, start_new_session=True)

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill(self.processes())
        self.launcher.wait()

    def processes(self) -> list[int]:
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                state, _, _, session = stat.read_text().rpartition(")")[2].split()[:4]
                if int(session) == self.launcher.pid and state != "Z":
                    found.append(int(stat.parent.name))
        return sorted(found)

    @staticmethod
    def kill(processes: list[int]) -> None:
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

    def checkpoints(self, suffix: str = "") -> list[int]:
        names = os.listdir(self.folder / "checkpoints") if self.has_started() else []
        matches = (re.fullmatch(r"talweg-(\d+)" + re.escape(suffix), name) for name in names)
        return [int(match[1]) for match in matches if match]

    def has_started(self) -> bool:
        return (self.folder / "checkpoints").exists()

    def history(self) -> list[int]:
        path = self.folder / "history.csv"
        rows = path.read_text().split("\n")[1:-1] if path.exists() else []
        return [int(row.split(",")[0]) for row in rows]

    def wait_for(self, condition: Callable[[], bool], pause: float = 1e-3) -> None:
        wait_until(lambda: condition() or self.launcher.poll() is not None, pause)

    def report(self) -> dict[str, Any]:
        if self.launcher.wait(PATIENCE) != 0:
            sys.exit("the job failed:\n" + (self.folder / "log").read_text())
        report: dict[str, Any] = json.loads((self.folder / "report.json").read_text())
        return report


def interrupt(job: Job, whole: dict[str, Any], in_mid_write: bool, dice: random.Random) -> str:
    """Kills the job, and says how."""
    iteration = dice.randrange(max(1, whole["iterations"] - 2))
    delay = dice.random() * whole["seconds"] / whole["iterations"]
    whom, pick = dice.choice(["all", "all", "one rank"]), dice.randrange(1000)
    job.wait_for(job.has_started)
    victims = job.processes()[::-1]
    ranks = [process for process in victims if process != job.launcher.pid]
    if whom == "one rank" and ranks:
        victims = [ranks[pick % len(ranks)]]
    if in_mid_write:
        job.wait_for(lambda: max(job.checkpoints(".part"), default=0) > iteration, pause=0)
    else:
        job.wait_for(lambda: len(job.history()) > iteration)
        time.sleep(delay)
    job.kill(victims)
    job.launcher.wait(PATIENCE)
    wait_until(lambda: not job.processes(), 1e-2)
    return f"killed {whom}" + (" in mid-write" if job.checkpoints(".part") else "")


def faults_of(report: dict[str, Any], whole: dict[str, Any], saved: int, shown: int) -> list[str]:
    same_ranks = report["ranks"] == whole["ranks"]
    gap = abs(report["objective"] - whole["objective"]) / max(abs(whole["objective"]), 1e-300)
    extra = abs(report["iterations"] - whole["iterations"])
    checks = {
        "a checkpoint was lost": saved >= shown - 1,
        "it passed over the newest checkpoint": report["resumed_from"] == saved,
        f"it ended {report['status']}": report["status"] == "optimal",
        f"it warned: {report['warnings']}": report["warnings"] == whole["warnings"],
        f"the objective is off by {gap:.1e}": gap <= (1e-10 if same_ranks else 1e-6),
        f"the iterations are off by {extra}": extra <= (1 if same_ranks else 2),
    }
    return [fault for fault, passed in checks.items() if not passed]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ranks", type=int, default=3)
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("program")
    parser.add_argument("flags", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    dice = random.Random(arguments.seed)

    def start(ranks: int, folder: Path) -> Job:
        return Job([arguments.mpiexec, "-n", str(ranks), arguments.program, *arguments.flags],
                   folder)

    failures = 0
    with tempfile.TemporaryDirectory() as root:
        with start(arguments.ranks, Path(root, "whole")) as job:
            whole = job.report()
        for trial in range(arguments.kills):
            folder = Path(root, str(trial))
            with start(arguments.ranks, folder) as job:
                story = interrupt(job, whole, trial % 2 == 0, dice)
                saved, shown = max(job.checkpoints(), default=0), max(job.history(), default=0)
            ranks = dice.choice([arguments.ranks, dice.randint(1, arguments.ranks)])
            with start(ranks, folder) as job:
                report = job.report()
                faults = faults_of(report, whole, saved, shown)
                if job.history() != list(range(report["iterations"] + 1)):
                    faults.append("the history has lost or repeated a row")
            failures += bool(faults)
            print(f"{trial + 1:3}: {story} after iteration {shown}, resumed from {saved} "
                  f"on {ranks}: {'; '.join(faults) or 'right'}", flush=True)
    print(f"{arguments.kills - failures} of {arguments.kills} runs ended right")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
