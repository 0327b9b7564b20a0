"""The benchmark's tables, as Markdown. Start it through benches/run."""

import argparse
import json
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import peers
import workloads
from race import Runner, race

TARGETS = [
    ("pines", "--tol 1e-3", 7.0),
    ("pines-8192", "--tol 1e-3", 14.0),
    ("pines", "--tol 1e-3 --factors", 10.0),
    ("pines", "--k 64 --method greedy", 5.0),
    ("pines", "--k 64 --method forward", 2.5),
    ("mnist", "--tol 1e-3", 5.0),
    ("power-law", "--tol 1e-2", 4.0),
    ("noise", "--tol 1e-3", 1.3),
    ("noise", "--tol 1e-10", 0.85),
    ("csv", "--method exact", 5.0),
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
    ("noise-f32", "--tol 1e-3"),
    ("noise-thin", "--tol 1e-3"),
    ("noise-256", "--tol 1e-3"),
]
# The rank is one with which the range finder meets the tolerance.
PEERS = [("pines", "--tol 1e-3", 16), ("power-law", "--tol 1e-2", 128)]
GROWTH = [
    ("pines-2048", "pines-6476", "--tol 1e-3"),
    ("long-1e6", "long-1e7", "--k 16 --method forward"),
    ("sparse-20000", "sparse-200000", "--tol 0.05 --transpose-b --factors"),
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
        return Runner([sys.executable, peers.__file__, *words], output)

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

    def against_numpy(self, cases: Iterable[tuple[str, str, list[str]]], extra_headings: list[str]) -> None:
        binaries = ["approxmm", "approxmm-lapack"][: 1 + self.lapack]
        speedups = ["Speed-up", "With `lapack`"][: len(binaries)]
        heading("Workload", "Flags", "Ran", "Seconds", "True error", "Heap MiB", "NumPy s", *speedups, *extra_headings)
        for workload, flags, extra in cases:
            numpy, ours = self.peer("exact", workload, flags), [self.ours(workload, flags, it) for it in binaries]
            self.race([numpy, *ours], workload, flags)
            ratios = [f"{runner.speedup_over(numpy):.3g}×" for runner in ours]
            row([workload, f"`{flags}`", route(ours[0]), *measured(ours[0]), f"{numpy.seconds:.2f}", *ratios, *extra])

    def targets(self) -> None:
        self.against_numpy(((workload, flags, [f"{goal:g}×"]) for workload, flags, goal in TARGETS), ["Target"])

    def shapes(self) -> None:
        self.against_numpy(((workload, flags, []) for workload, flags in SHAPES), [])

    def peers(self) -> None:
        heading("Workload", "Program", "Seconds", "True error", "Heap MiB", "Time over ours")
        for workload, flags, rank in PEERS:
            ours = self.ours(workload, flags)
            field = {
                f"approxmm `{flags}`": ours,
                "NumPy, exact": self.peer("exact", workload),
                f"NumPy range finder, rank {rank}": self.peer("range_finder", workload, rank=rank),
                "scikit-learn Gaussian projection, 256": self.peer("gaussian_projection", workload, rank=256),
                "SciPy CountSketch, 256": self.peer("countsketch", workload, rank=256),
                "floor: `cat` the inputs, `dd` an output": self.floor(workload),
            }
            self.race(list(field.values()), workload, flags)
            for name, runner in field.items():
                row([workload, name, *measured(runner), f"{ours.speedup_over(runner):.3g}×"])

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


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("tables", nargs="*", help="targets, peers, shapes or growth; all by default")
    parser.add_argument("--rounds", type=int, default=5, help="timed runs of each program")
    parser.add_argument("--lapack", action="store_true", help="time the OpenBLAS back end too")
    arguments = parser.parse_intermixed_args()
    bench = Bench(arguments.folder, arguments.rounds, arguments.lapack)
    tables = {table.__name__: table for table in (bench.targets, bench.peers, bench.shapes, bench.growth)}
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no such table: {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, medians of {bench.rounds} rounds")
    for name in arguments.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
