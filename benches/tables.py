"""The benchmark's tables, as Markdown. Start it through benches/run."""

import argparse
import json
import os
import statistics
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import blas
import chart
import gaps
import in_python
import kernels
import network
import numpy as np
import peers
import random_products
import rates
import searches
import shape_map
import workloads
from race import Runner, race

ORDINARY = [
    ("noise-f32", "--tol 1e-3"),
    ("noise-f32", "--tol 3e-2"),
    ("noise-f32", "--tol 2e-6"),
    ("noise", "--tol 1e-3"),
    ("noise", "--tol 3e-2"),
    ("noise", "--tol 1e-10"),
    ("words", "--tol 1e-2"),
    ("digits", "--tol 1e-2"),
    ("digits-gram", "--tol 1e-3"),
    ("layer", "--tol 1e-2"),
    ("counts", "--method exact --dtype f32"),
    ("csv", "--method exact"),
]
STRUCTURED = [
    ("pines", "--tol 1e-3"),
    ("pines-8192", "--tol 1e-3"),
    ("pines", "--tol 1e-3 --factors"),
    ("pines", "--k 64 --method greedy"),
    ("pines", "--k 64 --method forward"),
    ("mnist", "--tol 1e-3"),
    ("power-law", "--tol 1e-2"),
]
SHAPES = [
    ("pines-f32", "--tol 1e-3"),
    ("pines-fortran", "--tol 1e-3"),
    ("pines", "--tol 1e-3 --transpose-a --transpose-b"),
    ("pines-tall", "--tol 1e-3"),
    ("pines-wide", "--tol 1e-3"),
    ("pines-deep", "--tol 1e-3"),
    ("noise twice", "--tol 1e-3 --transpose-a"),
    ("noise twice", "--method exact --transpose-a"),
    ("noise-thin", "--tol 1e-3"),
    ("noise-256", "--tol 1e-3"),
]
# The rank is one with which the range finder meets the tolerance.
PEERS = [("pines", "--tol 1e-3", 16), ("power-law", "--tol 1e-2", 128)]
TORCH = [("noise-f32", "--tol 3e-2"), ("words", "--tol 3e-2")]
TOP = "--top 10 --transpose-b --format npz"
SIMILARITY = [
    ("vocabulary", f"--measure cosine {TOP}", "numpy_top", "NumPy in blocks"),
    ("grams", TOP, "sparse_top", "sparse_dot_topn"),
    ("filled", "--method exact --transpose-a", "scipy_gram", "SciPy"),
    ("graph", "--method exact --format npz", "scipy_square", "SciPy"),
]
IN_PYTHON = [
    ("pines", 1e-3),
    ("noise", 1e-3),
    ("noise-f32", 1e-3),
    ("noise-f32", 3e-2),
    ("words", 1e-2),
    ("layer", 1e-2),
]
GROWTH = [
    ("pines-2048", "pines-6476", "--tol 1e-3"),
    ("long-1e6", "long-1e7", "--k 16 --method forward"),
    ("sparse-20000", "sparse-200000", "--tol 0.05 --transpose-b --factors"),
    ("points-2e4", "points-2e5", f"--measure cosine {TOP}"),
    ("graph", "graph-2e6", "--method exact --format npz"),
]


def row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(cells)
    row("---" for _ in cells)


def measured(runner: Runner) -> list[str]:
    error = "" if runner.error is None else f"{runner.error:.1e}"
    return [f"{runner.seconds:.3f}", error, f"{runner.heap_mib:.0f}"]


def route(runner: Runner) -> str:
    report = json.loads(runner.report)
    return str(report["method"]) + ("" if report["k"] == report["shape"]["n"] else f", k = {report['k']}")


@dataclass
class Bench:
    folder: Path
    rounds: int
    lapack: bool
    torch: bool
    chart_path: Path | None

    def files(self, workload: str) -> list[str]:
        a, b = map(str, workloads.files(workload.removesuffix(" twice"), self.folder))
        return [a, a if workload.endswith(" twice") else b]

    def output(self, workload: str) -> Path:
        return self.folder / ("out.csv" if workload == "csv" else "out.npy")

    def ours(self, workload: str, flags: str, binary: str = "approxmm") -> Runner:
        factors = flags.endswith("--factors")
        output = self.folder / "out.npz" if factors else self.output(workload)
        words = [*self.files(workload), *flags.split(), *([] if factors else ["-o"]), str(output)]
        return Runner([str(self.folder / binary), "multiply", *words], output)

    def peer(self, name: str, workload: str, flags: str = "", rank: int = 0) -> Runner:
        output = self.output(workload)
        words = [name, str(rank), *self.files(workload), str(output), *flags.split()]
        return Runner([sys.executable, peers.__file__, *words], output, times_itself=True)

    def floor(self, workload: str) -> Runner:
        """Reads both inputs, and writes as many zeros as A has bytes."""
        (a, b), output = self.files(workload), self.folder / "out.zeros"
        script = 'cat "$0" "$1" > /dev/null; dd if=/dev/zero of="$2" bs=1048576 count="$3"'
        return Runner(["sh", "-c", script, a, b, str(output), str(Path(a).stat().st_size >> 20)], output)

    def race(self, runners: list[Runner], workload: str, flags: str) -> None:
        def exact() -> Any:
            a, b = peers.operands(self.files(workload), flags.split())
            return a.astype(float) @ b.astype(float)

        race(runners, self.rounds, exact)

    def against_numpy(self, cases: Iterable[tuple[str, str]]) -> None:
        binaries = ["approxmm", "approxmm-lapack"][: 1 + self.lapack]
        speedups = ["Speed-up", "With `lapack`"][: len(binaries)]
        heading("Workload", "Flags", "Ran", "Seconds", "True error", "Heap MiB", "NumPy s", *speedups)
        for workload, flags in cases:
            numpy, ours = self.peer("exact", workload, flags), [self.ours(workload, flags, it) for it in binaries]
            self.race([numpy, *ours], workload, flags)
            ratios = [f"{runner.speedup_over(numpy):.3g}×" for runner in ours]
            row([workload, f"`{flags}`", route(ours[0]), *measured(ours[0]), f"{numpy.seconds:.3f}", *ratios])

    def ordinary(self) -> None:
        self.against_numpy(ORDINARY)

    def structured(self) -> None:
        self.against_numpy(STRUCTURED)

    def shapes(self) -> None:
        self.against_numpy(SHAPES)

    def against(self, rivals: dict[str, Runner], workload: str, flags: str) -> None:
        ours = self.ours(workload, flags)
        field = {f"approxmm `{flags}`": ours, **rivals}
        self.race(list(field.values()), workload, flags)
        for name, runner in field.items():
            row([workload, name, *measured(runner), f"{ours.speedup_over(runner):.3g}×"])

    def peers(self) -> None:
        heading("Workload", "Program", "Seconds", "True error", "Heap MiB", "Time over ours")
        for workload, flags, rank in PEERS:
            rivals = {
                f"NumPy range finder, rank {rank}": self.peer("range_finder", workload, rank=rank),
                "scikit-learn Gaussian projection, 256": self.peer("gaussian_projection", workload, rank=256),
                "SciPy CountSketch, 256": self.peer("countsketch", workload, rank=256),
                "floor: `cat` the inputs, `dd` an output": self.floor(workload),
            }
            self.against(rivals, workload, flags)
        for workload, flags in TORCH if self.torch else []:
            rivals = {f"PyTorch, {kind}": self.peer(f"torch_{kind}", workload) for kind in ("bf16", "int8")}
            self.against(rivals, workload, flags)

    def similarity(self) -> None:
        heading("Workload", "Flags", "Seconds", "Heap MiB", "Peer", "Its seconds", "Speed-up")
        script = str(Path(__file__).with_name("sparse_peers.py"))
        for workload, flags, function, name in SIMILARITY:
            ours, output = self.ours(workload, flags), self.output(workload)
            peer = Runner([sys.executable, script, function, self.files(workload)[0], str(output)], output, True)
            race([ours, peer], self.rounds, None)
            figures = [f"{ours.seconds:.2f}", f"{ours.heap_mib:.0f}", name, f"{peer.seconds:.2f}"]
            row([workload, f"`{flags.removesuffix(' --format npz')}`", *figures, f"{ours.speedup_over(peer):.3g}×"])

    def python(self) -> None:
        heading("Workload", "`tol`", "Seconds", "`a @ b` seconds", "Speed-up")
        for workload, tol in IN_PYTHON:
            a, b = map(np.load, self.files(workload))
            row([workload, f"{tol:g}", *in_python.in_memory(a, b, tol, self.rounds)])
        a, b = map(np.load, self.files("pines"))
        row(["pines, on Dask", "0.001", *in_python.on_a_cluster(a, b, 1e-3, self.rounds)])

    def map(self) -> None:
        budgets = [f"{kind}, {tol:g}" for kind, tol in shape_map.BUDGETS]
        heading("Shape", "m×n×p", *budgets)
        rows = []
        for name, case in shape_map.MAP.items():
            rows.append([case.timed(kind, tol, self.rounds) for kind, tol in shape_map.BUDGETS])
            row([name, str(case), *(f"{it.speedup:.2f}×" for it in rows[-1])])
        columns = [[it.speedup for it in column] for column in zip(*rows, strict=True)]
        row(["**geometric mean**", "", *(f"**{statistics.geometric_mean(column):.2f}×**" for column in columns)])
        row(["**worst**", "", *(f"**{min(column):.2f}×**" for column in columns)])
        if self.chart_path:
            tols = [tol for kind, tol in shape_map.BUDGETS if kind == "f32"]
            names = [f"{name}  ({case})" for name, case in shape_map.MAP.items()]
            chart.draw(dict(zip(names, zip(*columns[: len(tols)], strict=True), strict=True)), tols, self.chart_path)

    def survey(self) -> None:
        heading("Operands", "Products", "Geometric mean", "Under 0.7×", "Best", "Worst", "The worst product")
        drawn = list(random_products.timed(self.rounds))
        dense, sparse = ([it for it in drawn if it.has_sparse == wanted] for wanted in (False, True))
        for name, group in [("both dense", dense), ("one or both sparse", sparse), ("all", drawn)]:
            speedups, worst = [it.speedup for it in group], min(group, key=lambda it: it.speedup)
            mean, slow = statistics.geometric_mean(speedups), sum(it < 0.7 for it in speedups)
            extremes = [f"{max(speedups):.2f}×", f"{worst.speedup:.2f}×", worst.description]
            row([name, str(len(group)), f"{mean:.2f}×", str(slow), *extremes])

    def awkward(self) -> None:
        heading("Case", "m×n×p", "Type", "µs", "`a @ b` µs", "Speed-up")
        for name, (case, kind) in shape_map.AWKWARD.items():
            found = case.timed(kind, 1e-3, self.rounds)
            microseconds = (f"{1e6 * it:,.{int(it < 1e-4)}f}" for it in (found.ours, found.numpy))
            row([name, str(case), kind, *microseconds, f"{found.speedup:.2f}×"])

    def rates(self) -> None:
        heading("Rate", "In flops of f64")
        for name, rate in rates.measured(self.rounds):
            row([name, f"{rate:.3g}"])

    def prepared(self) -> None:
        ours = ["Ran", "True error", "ms", "Speed-up", "Preparing, ms", "Calls to repay"]
        heading("m×n×p", "`tol`", *ours, "ONNX Runtime's speed-up", "Its error")
        for cells in searches.layers(self.rounds):
            row(cells)

    def network(self) -> None:
        heading("Tokens", "`tol`", "GPT-2", "Noise", "Slack, median", "At the most", "First pass, ms")
        for cells in network.timed(self.rounds):
            row(cells)

    def kernels(self) -> None:
        heading("Work", "Length scale", "Route", "True error", "ms", "Peer", "Speed-up")
        for cells in kernels.timed(self.rounds):
            row(cells)
        heading("Points", "10⁴", "10⁵", "10⁶")
        for cells in kernels.growth():
            row(cells)

    def missing(self) -> None:
        heading("Table", "Missing", "Measure", "ms", "Peer", "Speed-up")
        for cells in gaps.timed(self.rounds):
            row(cells)

    def search(self) -> None:
        heading("Corpus", "Queries", "ms", "Peer", "Its ms", "Speed-up", "Preparing, ms", "Calls to repay")
        for cells in searches.searches(self.rounds):
            row(cells)

    def distances(self) -> None:
        heading("Job", "ms", "Peer", "Its ms", "Speed-up")
        for cells in searches.distances(self.rounds):
            row(cells)

    def growth(self) -> None:
        heading("From", "To", "Flags", "Seconds", "Time grew", "Heap MiB")
        for small_name, large_name, flags in GROWTH:
            small, large = self.ours(small_name, flags), self.ours(large_name, flags)
            race([small, large], self.rounds, None)
            seconds, heap = (
                f"{small.seconds:.2f} to {large.seconds:.2f}",
                f"{small.heap_mib:.0f} to {large.heap_mib:.0f}",
            )
            row([small_name, large_name, f"`{flags}`", seconds, f"{small.speedup_over(large):.1f}×", heap])


TABLES: dict[str, Callable[[Bench], None]] = {
    table.__name__: table
    for table in (
        Bench.map,
        Bench.survey,
        Bench.awkward,
        Bench.prepared,
        Bench.network,
        Bench.kernels,
        Bench.missing,
        Bench.search,
        Bench.distances,
        Bench.ordinary,
        Bench.structured,
        Bench.peers,
        Bench.shapes,
        Bench.similarity,
        Bench.python,
        Bench.growth,
        Bench.rates,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    parser.add_argument("--rounds", type=int, default=5, help="timed runs of each program")
    parser.add_argument("--lapack", action="store_true", help="time the OpenBLAS back end too")
    parser.add_argument("--torch", action="store_true", help="time PyTorch's bf16 and int8 too; slow without AVX-512")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg", help="draw the map's f32 columns")
    arguments = parser.parse_intermixed_args()
    bench = Bench(arguments.folder, arguments.rounds, arguments.lapack, arguments.torch, arguments.chart)
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(unknown)}")
    blas.require_quickest()
    print(f"{os.cpu_count()} cores, OpenBLAS's {blas.QUICKEST} kernel, medians of {bench.rounds} rounds")
    for name in arguments.tables or TABLES:
        TABLES[name](bench)


if __name__ == "__main__":
    main()
