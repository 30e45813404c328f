"""Prices optima of many PDEs in forward solves."""
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Iterator

from timing import ONE_THREAD, Bench, Comparison

# Cells a side for the full benchmark. The short one takes a quarter, or half in three dimensions.
ZOO = {"poisson": 256, "heat": 64, "heat_final": 64, "sensors": 256, "burgers": 256,
       "anisotropy": 256, "h1": 256, "h1_state": 256, "elasticity2": 256, "elasticity3": 32,
       "stokes": 128, "navier_stokes": 128, "coefficient": 256}
# An eighth of a million variables, and a million.
EXAMPLES = {"stokes_control": ("-n 26", "-n 53"),
            "stepper_control": ("-n 16", "-n 32")}


def zoo(bench: Bench, short: bool) -> Iterator[Comparison]:
    for case, cells in ZOO.items():
        n = cells // (4 if cells > 64 else 2) if short else cells
        command = f"bench_zoo -case {case} -n {n}"
        ours, forward = bench.medians([command, f"{command} -forward yes"])
        yield Comparison(f"{case}, n = {n}", "one forward solve", ours["seconds"],
                         forward["seconds"],
                         f"{ours['iterations']:.0f} steps, {ours['linear_iterations']:.0f} Krylov "
                         f"iterations{', direct' if ours['direct'] else ''}")


def own_solvers(bench: Bench, short: bool) -> Iterator[Comparison]:
    """The examples' forward solves set their solvers up, so their time is added to Talweg's."""
    for program, sizes in EXAMPLES.items():
        for flags in sizes[:1] if short else sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "report.json"
                said = subprocess.run([str(bench.build / program), *flags.split(), "-talweg_report",
                                       str(path)], env=ONE_THREAD, capture_output=True, text=True,
                                      check=True).stdout
                report = json.loads(path.read_text())
            forward = float(re.findall(r"One forward solve: (\S+) s", said)[0])
            yield Comparison(f"{program} {flags}", "one forward solve", report["seconds"] + forward,
                             forward, f"{report['state_solves']} state solves, "
                             f"{report['peak_memory_mb']:.0f} MB")
