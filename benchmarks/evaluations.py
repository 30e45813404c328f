"""How many evaluations projected_lbfgs and SciPy's L-BFGS-B take on problems with bounds only.

Both call one Python function, which records each call, and run with their own tests switched off.
The count is that of the first call whose point meets a goal.
"""
import math
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Iterator, Optional, Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from bounded_pdes import Array, Bounded, Function, problems_on
from timing import ONE_THREAD, Bench

MEMORY = 10
BUDGET = 5000
MANY_ACTIVE = 0.2  # of the variables that are not fixed, at the best point
# What is left of f - f*, or of the projected gradient's max norm, as a share of that at the start.
GOALS = ("f", 1e-3), ("f", 1e-6), ("f", 1e-9), ("gradient", 1e-3), ("gradient", 1e-6)


class Program:
    """A benchmark program that speaks in raw doubles."""

    def __init__(self, bench: Bench, program: str, *flags: str) -> None:
        self.process = subprocess.Popen([str(bench.build / program), *flags], env=ONE_THREAD,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdin and self.process.stdout
        self.input: IO[bytes] = self.process.stdin
        self.output: IO[bytes] = self.process.stdout

    def __enter__(self) -> "Program":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def send(self, *parts: "Array | float") -> None:
        self.input.write(np.hstack(parts).astype(float).tobytes())
        self.input.flush()

    def receive(self, count: int) -> Array:
        """Empty once the program has ended."""
        return np.frombuffer(self.output.read(8 * count)).copy()


def files_in(bench: Bench, corpus: Path) -> Iterator[Bounded]:
    """Each can be evaluated until the next is asked for."""
    for path in sorted(corpus.glob("*/*")):
        with Program(bench, "bench_piped_file", "-file", str(path)) as file:
            header = file.receive(1)
            if not header.size:
                continue
            n = int(header[0])
            start, lower, upper = file.receive(3 * n).reshape(3, n)
            lower[lower <= -1e20], upper[upper >= 1e20] = -np.inf, np.inf

            def evaluate(x: Array) -> tuple[float, Array]:
                file.send(x)
                answer = file.receive(1 + n)
                return answer[0], answer[1:]
            # From a stationary start there is nothing to count.
            if np.isfinite([lower, upper]).any() and evaluate(start.clip(lower, upper))[1].any():
                yield Bounded(path.name.split(".")[0], evaluate, start, lower, upper)


class Record:
    """The calls of one solver."""

    def __init__(self, problem: Bounded) -> None:
        self.problem = problem
        self.values: list[float] = []
        self.slopes: list[float] = []
        self.lowest, self.active = math.inf, 0.0

    def evaluate(self, x: Array) -> tuple[float, Array]:
        f, g = self.problem.evaluate(x)
        lower, upper = self.problem.lower, self.problem.upper
        held = ((x <= lower) & (g >= 0)) | ((x >= upper) & (g <= 0))
        self.values.append(f if math.isfinite(f) else math.inf)
        self.slopes.append(np.abs(np.where(held, 0, g)).max() if math.isfinite(f) else math.inf)
        if f < self.lowest:
            self.lowest, self.active = f, float(held[lower < upper].mean())
        return f, g

    def count(self, kind: str, share: float, lowest: float) -> Optional[int]:
        left = [f - lowest for f in self.values] if kind == "f" else self.slopes
        return next((k + 1 for k, rest in enumerate(left[:BUDGET]) if rest <= share * left[0]),
                    None)


def by_talweg(bench: Bench, problem: Bounded, start: Array, evaluate: Function) -> None:
    flags = (f"-talweg_memory {MEMORY} -talweg_max_iterations {BUDGET} "
             "-talweg_tolerance 1e-30")
    with Program(bench, "bench_piped_lbfgs", *flags.split()) as solver:
        solver.send(start.size, start, problem.lower, problem.upper)
        while (x := solver.receive(start.size)).size:
            solver.send(*evaluate(x))


def by_scipy(_: Bench, problem: Bounded, start: Array, evaluate: Function) -> None:
    minimize(evaluate, start, jac=True, method="L-BFGS-B",
             bounds=Bounds(problem.lower, problem.upper),
             options={"maxcor": MEMORY, "ftol": 0, "gtol": 0, "maxfun": BUDGET, "maxiter": BUDGET})


@dataclass
class Outcome:
    active: float
    counts: list[tuple[Optional[int], Optional[int]]]  # Talweg's and SciPy's, for each goal


def race(bench: Bench, problem: Bounded) -> Outcome:
    """f* is the lowest value that either finds, so a higher local optimum is a miss."""
    ours, theirs = Record(problem), Record(problem)
    start = np.clip(problem.start, problem.lower, problem.upper)
    by_talweg(bench, problem, start, ours.evaluate)
    by_scipy(bench, problem, start, theirs.evaluate)
    best = min(ours, theirs, key=lambda record: record.lowest)
    outcome = Outcome(best.active, [(ours.count(*goal, best.lowest),
                                     theirs.count(*goal, best.lowest)) for goal in GOALS])
    print_row(problem.name, f"{start.size:,}", f"{outcome.active:.0%}",
              *(f"{a or '-'} : {b or '-'}" for a, b in outcome.counts))
    return outcome


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells, *(f"{kind} {share:.0e}" for kind, share in GOALS))
    print("|---" * (len(cells) + len(GOALS)) + "|")


def summary(counts: Sequence[tuple[Optional[int], Optional[int]]]) -> str:
    ratios = [ours / theirs for ours, theirs in counts if ours and theirs]
    misses = [sum(pair[side] is None for pair in counts) for side in (0, 1)]
    mean = f"{statistics.geometric_mean(ratios):.2f}" if ratios else "-"
    return mean + (f" ({misses[0]} : {misses[1]})" if any(misses) else "")


def print_evaluations(bench: Bench, corpus: Path) -> None:
    print_head("evaluations, Talweg : SciPy", "variables", "active")
    files = [race(bench, problem) for problem in files_in(bench, corpus)]
    pdes = [race(bench, problem) for n in (30, 100) for problem in problems_on(n)]
    print_head("geometric mean of Talweg / SciPy (misses)", "problems")
    for name, outcomes in (
            ("files", files),
            ("files with many active bounds", [o for o in files if o.active >= MANY_ACTIVE]),
            ("PDEs", pdes)):
        print_row(name, str(len(outcomes)),
                  *(summary([o.counts[k] for o in outcomes]) for k in range(len(GOALS))))
