"""Times programs in turn, and measures the memory and the true error of each."""

import re
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass
class Runner:
    command: list[str]
    output: Path
    #: The program prints its own time, which leaves out its start-up.
    times_itself: bool = False
    times: list[float] = field(default_factory=list)
    heap_mib: float = 0.0
    error: float | None = None
    report: str = ""

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)

    def speedup_over(self, peer: "Runner") -> float:
        return peer.seconds / self.seconds

    def warm_up(self) -> None:
        """An untimed run that watches anonymous memory. Mapped files are page cache, and left out."""
        with subprocess.Popen(self.command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
            status = Path(f"/proc/{child.pid}/status")
            while status.exists() and (found := re.search(r"RssAnon:\s*(\d+)", status.read_text())):
                self.heap_mib = max(self.heap_mib, int(found[1]) / 1024)
                time.sleep(0.001)
            self.report = child.communicate()[0]
        if child.returncode != 0:
            raise subprocess.CalledProcessError(child.returncode, self.command)

    def time_once(self) -> None:
        started = time.perf_counter()
        done = subprocess.run(self.command, check=True, capture_output=True)
        self.times.append(float(done.stdout) if self.times_itself else time.perf_counter() - started)


def written(path: Path) -> Any:
    if path.suffix == ".npz":
        with np.load(path) as factors:
            return factors["left"] @ factors["right"]
    return np.loadtxt(path, delimiter=",") if path.suffix == ".csv" else np.load(path)


def race(runners: list[Runner], rounds: int, exact: Callable[[], Any] | None) -> None:
    truth = exact() if exact else None
    for runner in runners:
        runner.warm_up()
        if truth is not None and runner.output.suffix != ".zeros":
            runner.error = float(np.linalg.norm(written(runner.output) - truth) / np.linalg.norm(truth))
        runner.output.unlink()
    del truth
    for _ in range(rounds):
        for runner in runners:
            runner.time_once()
            runner.output.unlink()
