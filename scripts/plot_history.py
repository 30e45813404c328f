#!/usr/bin/env python3
"""Plots convergence from the CSV files that -talweg_history writes, one curve for each."""

import argparse
import csv
import math
import sys
from pathlib import Path

RESIDUALS = ("stationarity", "feasibility", "complementarity")
X_LABELS = {"iteration": "iteration", "linear_iterations": "Krylov iterations",
            "seconds": "seconds"}
Y_LABELS = {"residual": "largest relative KKT residual",
            "objective": "distance of the objective from the most accurate one",
            **{name: f"relative {name} residual" for name in RESIDUALS}}

Row = dict[str, float]


def read_history(path: Path) -> list[Row]:
    """Leaves out a last line that a running or killed job has not finished."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    reader = csv.DictReader(text[:text.rfind("\n") + 1].splitlines())
    columns = (*X_LABELS, *RESIDUALS, "objective")
    for name in columns:
        if name not in (reader.fieldnames or ()):
            raise ValueError(f"{path} is no history: it lacks the column {name}")
    rows = []
    for line in reader:
        try:
            row = {name: float(line[name]) for name in columns}
        except (TypeError, ValueError):
            raise ValueError(f"{path}:{reader.line_num}: expected a number in each column")
        residuals = [row[name] for name in RESIDUALS]
        # A residual of zero has no place on a logarithmic axis, and its run would seem not to end.
        largest = max(*residuals, sys.float_info.epsilon)
        row["residual"] = math.inf if any(map(math.isnan, residuals)) else largest
        rows.append(row)
    if not rows:
        raise ValueError(f"{path} has no iterations")
    return rows


def plot(histories: list[tuple[str, list[Row]]], arguments: argparse.Namespace) -> None:
    import matplotlib
    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    reference = 0.0
    if arguments.y == "objective":
        every_row = (row for _, rows in histories for row in rows)
        reference = min(every_row, key=lambda row: row["residual"])["objective"]
    figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
    for number, (_, rows) in enumerate(histories):
        errors = (abs(row[arguments.y] - reference) for row in rows)
        axes.plot([row[arguments.x] for row in rows],
                  [error if 0 < error < math.inf else math.nan for error in errors],
                  marker="." if len(rows) <= 50 else "", linewidth=1.2,
                  linestyle=("-", "--", ":")[number // 10 % 3])
    axes.set(xlabel=X_LABELS[arguments.x], ylabel=Y_LABELS[arguments.y], yscale="log")
    if arguments.log_x:
        # A linear stretch up to 1 keeps the start in the picture.
        axes.set_xscale("symlog", linthresh=1e-3 if arguments.x == "seconds" else 1, linscale=0.4)
        axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    # Names are set afterwards, because a legend drops those that start with an underscore.
    legend = axes.legend(axes.lines, ["curve"] * len(histories), frameon=False,
                         loc="upper left", bbox_to_anchor=(1, 1))
    for text, (name, _) in zip(legend.get_texts(), histories):
        text.set_text(name.replace("$", r"\$"))
    figure.savefig(arguments.output, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="+", type=Path, metavar="HISTORY.csv",
                        help="its name labels its curve")
    parser.add_argument("-o", "--output", type=Path, default=Path("convergence.png"),
                        help="a .png, .pdf or .svg file (default: %(default)s)")
    parser.add_argument("--x", choices=X_LABELS, default="iteration")
    parser.add_argument("--y", choices=Y_LABELS, default="residual")
    parser.add_argument("--log-x", action="store_true", help="for runs of very different lengths")
    arguments = parser.parse_args()
    paths = arguments.histories
    distinct = len({path.stem for path in paths}) == len(paths)
    try:
        plot([(path.stem if distinct else str(path), read_history(path)) for path in paths],
             arguments)
    except ImportError:
        parser.exit(2, "error: this script needs matplotlib (on Debian, python3-matplotlib)\n")
    except (OSError, ValueError, csv.Error) as error:
        parser.exit(2, f"error: {error}\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
