"""Times the network solver on grids against RePyability, and `groundwatch stress` on a site of 100 modules.

    python bench/network.py target/release/groundwatch [--repeats 3]

Needs repyability. A grid has perfect nodes and lines of 0.9, and goes through `import` and `run`. The time is that of the
job that solves it, as `runs` records it. Besides the corner-to-corner channel, that job also solves the whole network and
ranks every part. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SITE = Path(__file__).resolve().parent.parent / "data/stress/exchange.toml"
LEAST_SPEED_UP = 5
GREATEST_PEAK_MB = 4000
GREATEST_STRESS_SECONDS = 2


@dataclass(frozen=True)
class Call:
    seconds: float
    peak_mb: float
    output: str


@dataclass(frozen=True)
class Solution:
    seconds: float
    run: Call
    availability: float
    method: str


def call(command: list[str], folder: Path) -> Call:
    start = time.perf_counter()
    with (folder / "errors.txt").open("w") as errors:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True)
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit((folder / "errors.txt").read_text())
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Call(time.perf_counter() - start, peak_bytes / 1e6, output)


def grid(side: int) -> list[tuple[int, int]]:
    across = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    return across + [(node - side, node) for node in range(side, side * side)]


def solve(program: str, side: int) -> Solution:
    tables = {
        "nodes": ["node_id,failure_rate_per_h", *(f"{node},0" for node in range(side * side))],
        "lines": ["line_id,from_node,to_node,availability", *(f"{a}-{b},{a},{b},0.9" for a, b in grid(side))],
        "channels": ["channel_id,from_node,to_node", f"corners,0,{side * side - 1}"],
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table, rows in tables.items():
            (folder / f"{table}.csv").write_text("\n".join(rows) + "\n")
            call([program, "import", table, f"{table}.csv"], folder)
        run = call([program, "run", "--from", "2025-01-01", "--as-of", "2026-01-01"], folder)
        query = "SELECT classical, method, jobs FROM channel_availability, runs WHERE period = 'all'"
        [row] = json.loads(call([program, "sql", "--format", "json", query], folder).output)
    [job] = [job for job in json.loads(row["jobs"]) if job["name"] == "network_answers"]
    return Solution(job["seconds"], run, row["classical"], row["method"])


def solve_by_repyability(side: int) -> tuple[float, float]:
    # Imported late, since a child's peak memory counts that of the process it was started from.
    from repyability import Network

    start = time.perf_counter()
    figure = Network({f"{a}-{b}": (a, b, 0.1) for a, b in grid(side)}, 0, side * side - 1).sf()
    return time.perf_counter() - start, float(figure)


def stress_seconds(program: str) -> float:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "site.toml").write_text(SITE.read_text().split("[[sweeps]]")[0])
        return call([program, "stress", "site.toml", "--trials", "1000000"], Path(name)).seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    program, repeats = str(arguments.program.resolve()), range(arguments.repeats)

    large = solve(program, 12)
    stress = statistics.median(stress_seconds(program) for _ in repeats)
    ours = sorted((solve(program, 10) for _ in repeats), key=lambda solution: solution.seconds)[len(repeats) // 2]
    their_seconds, their_figure = sorted(solve_by_repyability(10) for _ in repeats)[len(repeats) // 2]
    results = [
        (
            their_seconds >= LEAST_SPEED_UP * ours.seconds and abs(ours.availability - their_figure) < 1e-12,
            f"10×10 grid: {ours.availability:.12f} in {ours.seconds:.3f} s (whole run {ours.run.seconds:.2f} s); "
            f"RePyability {their_figure:.12f} in {their_seconds:.2f} s; {their_seconds / ours.seconds:.1f} times as fast",
        ),
        (
            large.method == "exact" and large.run.peak_mb < GREATEST_PEAK_MB,
            f"12×12 grid: {large.availability:.12f}, {large.method}, in {large.seconds:.1f} s and {large.run.peak_mb:.0f} MB",
        ),
        (stress < GREATEST_STRESS_SECONDS, f"A million stress trials on 100 modules: {stress:.2f} s"),
    ]
    for met, line in results:
        print("met   " if met else "MISSED", line)
    return 0 if all(met for met, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
