#!/usr/bin/env python3
"""Usage: plot.py PAGE.md PICTURE.png. Draws the ratios of a table that run.py printed."""
import sys
from pathlib import Path

import matplotlib.pyplot as plt


def main() -> None:
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    lines = Path(sys.argv[1]).read_text().splitlines()
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    rows = [row for row in cells if len(row) == 6 and row[1].startswith(("Ipopt", "TAO", "Clp"))]
    ratios = [float(row[4]) for row in rows]
    figure, axes = plt.subplots(figsize=(9, 0.35 * len(rows) + 1), layout="constrained")
    bars = axes.barh([f"{row[0]}: {row[1]}" for row in rows], [ratio - 1 for ratio in ratios],
                     left=1, color=["#2b6a99" if ratio >= 1 else "#c0504d" for ratio in ratios])
    labels = [("> " if "had not" in row[5] else "") + row[4] for row in rows]
    axes.bar_label(bars, labels, padding=3)
    axes.set(xscale="log", xlim=(min(0.8, min(ratios) / 2), 2.5 * max(ratios)),
             xlabel="the peer's time over Talweg's")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    figure.savefig(sys.argv[2], dpi=110)


if __name__ == "__main__":
    main()
