"""The manual's picture: the speed-up over NumPy for each shape and budget."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

#: Colours of Okabe and Ito, which colour-blind readers can tell apart, and a shape to go with each.
MARKS = [("#0072B2", "o"), ("#E69F00", "s"), ("#666666", "x")]
TICKS = [0.5, 0.7, 1, 1.5, 2, 3, 4]


def draw(speedups: dict[str, tuple[float, ...]], budgets: list[float], path: Path) -> None:
    """`speedups` has a figure for each of `budgets` under the name of each shape."""
    names = sorted(speedups, key=speedups.__getitem__)
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Speed-up over NumPy's a @ b, on Gaussian noise in f32")
    axes.axvline(1, color="black", linewidth=1)
    for column, (tol, (colour, marker)) in enumerate(zip(budgets, MARKS, strict=True)):
        values = [speedups[name][column] for name in names]
        axes.scatter(values, names, color=colour, marker=marker, label=f"{100 * tol:g}% error allowed", zorder=2)
    axes.set_xticks(TICKS, [f"{tick:g}×" for tick in TICKS])
    axes.minorticks_off()
    axes.margins(y=0.03)
    axes.grid(color="#e5e5e5")
    axes.legend(loc="lower right")
    # Text stays text, and the same figures give the same file.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "approxmm"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
