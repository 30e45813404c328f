"""Runs the benchmark programs, and compares what they print."""
import json
import math
import os
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

Figures = dict[str, float]
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass
class Comparison:
    """One line of the table: Talweg's seconds beside those of a peer or a yardstick."""
    work: str
    other: str
    ours: float
    theirs: float
    note: str = ""


@dataclass
class Bench:
    build: Path
    repeats: int
    patience: float  # seconds; a command that takes longer is run only once

    def located(self, program: str) -> list[str]:
        if program.endswith(".py"):
            return [sys.executable, str(Path(__file__).with_name(program))]
        return [str(self.build / program)]

    def run(self, words: list[str],
            limit: Optional[float] = None) -> "subprocess.CompletedProcess[str]":
        return subprocess.run(words, env={**ONE_THREAD, "PYTHONPATH": str(self.build / "python")},
                              capture_output=True, text=True, timeout=limit)

    def once(self, command: str, ranks: int = 1, limit: Optional[float] = None) -> Figures:
        """What the program prints, with `solved` added. Only that if it prints nothing."""
        program, *flags = command.split()
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        try:
            done = self.run([*launcher, *self.located(program), *flags], limit)
        except subprocess.TimeoutExpired:
            return {"solved": 0, "seconds": limit or math.inf}
        lines = [line for line in done.stdout.splitlines() if line.startswith("{")]
        if not lines:
            return {"solved": 0, "seconds": math.inf}
        return {**json.loads(lines[-1]), "solved": float(done.returncode == 0)}

    def medians(self, commands: Sequence[str], ranks: Sequence[int] = ()) -> list[Figures]:
        """Runs the commands in turn, so that a change in the machine's load hits all alike."""
        runs: list[list[Figures]] = [[] for _ in commands]
        for _ in range(self.repeats):
            for k, command in enumerate(commands):
                if not runs[k] or runs[k][0]["seconds"] <= self.patience:
                    runs[k].append(self.once(command, ranks[k] if ranks else 1))
                if not runs[k][-1]["solved"]:
                    raise SystemExit(f"{command} failed")
        return [{key: statistics.median(run[key] for run in some) for key in some[0]}
                for some in runs]


def agree(first: Figures, second: Figures, floor: float = 0) -> bool:
    difference = abs(first["objective"] - second["objective"])
    return difference <= 1e-6 * (floor + abs(first["objective"]))


def compare(work: str, ours: Figures, other: str, theirs: Figures, note: str = "") -> Comparison:
    """Refuses to compare the times of different answers."""
    if "objective" in theirs and not agree(ours, theirs):
        raise SystemExit(f"{work}: Talweg found {ours['objective']}, {other} {theirs['objective']}")
    return Comparison(work, other, ours["seconds"], theirs["seconds"], note)


def shifted_mean(seconds: Sequence[float], shift: float = 0.01) -> float:
    """The geometric mean of the shifted times, still shifted."""
    return statistics.geometric_mean(value + shift for value in seconds)
