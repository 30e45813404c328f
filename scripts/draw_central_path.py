#!/usr/bin/env python3
"""Draws the output of build/central_path: the polygon, level lines of the cost, and the path.

    build/central_path | scripts/draw_central_path.py docs/images/central_path.png
"""

import argparse
import itertools
import math
import sys
from typing import Iterable

import matplotlib.pyplot as plt

Record = list[float]
FIELDS = {"cost": 2, "side": 3, "point": 3}


def read_records(lines: Iterable[str]) -> dict[str, list[Record]]:
    """The numbers of the lines that start with a key of FIELDS. Other lines are skipped."""
    records: dict[str, list[Record]] = {kind: [] for kind in FIELDS}
    for line in lines:
        kind, *numbers = line.split() or [""]
        if len(numbers) == FIELDS.get(kind):
            records[kind].append([float(number) for number in numbers])
    for kind, found in records.items():
        if not found:
            raise ValueError(f"the input has no '{kind}' line; pipe build/central_path into this")
    return records


def corners(sides: list[Record]) -> list[tuple[float, float]]:
    """The corners of the polygon a x + b y <= c, in order around it."""
    found = []
    for (a, b, c), (d, e, f) in itertools.combinations(sides, 2):
        determinant = a * e - b * d
        if determinant != 0:
            x, y = (c * e - b * f) / determinant, (a * f - c * d) / determinant
            if all(p * x + q * y <= r + 1e-9 for p, q, r in sides):
                found.append((x, y))
    if len(found) < 3:
        raise ValueError("the sides enclose no polygon")
    middle_x, middle_y = (sum(values) / len(found) for values in zip(*found))
    return sorted(found, key=lambda at: math.atan2(at[1] - middle_y, at[0] - middle_x))


def draw(records: dict[str, list[Record]], path: str) -> None:
    figure, axes = plt.subplots(figsize=(7, 4.6), layout="constrained")
    xs, ys = zip(*corners(records["side"]))
    axes.fill(xs, ys, facecolor="#eef3f8", edgecolor="#33475b", label="feasible set")
    cost_x, cost_y = records["cost"][0]
    costs = [cost_x * x + cost_y * y for x, y in zip(xs, ys)]
    axes.tricontour(xs, ys, costs, levels=12, colors="#9fb3c8", linewidths=0.6, linestyles="solid")
    axes.plot([], [], color="#9fb3c8", linewidth=0.6, label="level lines of the cost")

    _, path_x, path_y = zip(*records["point"])
    axes.plot(path_x, path_y, "o-", color="#c2410c", markersize=3.5, label=r"central path $x(\mu)$")
    for mu, x, y in records["point"]:
        if any(math.isclose(mu, decade, rel_tol=1e-3) for decade in (100, 10, 1)):
            axes.annotate(rf"$\mu = {mu:g}$", (x, y), xytext=(6, -24), textcoords="offset points",
                          arrowprops={"arrowstyle": "-", "linewidth": 0.5})
    axes.annotate("optimum", (path_x[-1], path_y[-1]), xytext=(6, 6), textcoords="offset points")
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    axes.use_sticky_edges = False
    axes.margins(0.05)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, ncols=3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("picture", help="the file to write")
    arguments = parser.parse_args()
    try:
        draw(read_records(sys.stdin), arguments.picture)
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
