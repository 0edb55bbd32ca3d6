"""Times `groundwatch import` of a clean CSV file of readings against DuckDB's copy of it to Parquet.

    python bench/import.py target/release/groundwatch [--rows 10000000] [--repeats 3]

Needs duckdb. The readings are synthetic: 1,000 nodes, hourly, in order of time as a collector writes them. A quarter of
the rows is timed too, which shows whether time is linear. Exits with 1 if a target is missed.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

NODES = 1000
LEAST_SHARE_OF_DUCKDB_SPEED = 0.5
GREATEST_PEAK_MB = 1000
GREATEST_GROWTH_PER_ROW = 1.5


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_mb: float
    output: str


def timed(command: list[str], folder: Path) -> Timing:
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(time.perf_counter() - start, peak_bytes / 1e6, output)


def duckdb_seconds(query: str, folder: Path) -> float:
    """Runs a query in a process of its own, whose memory then counts for nobody else, and leaves out its start."""
    script = (
        "import duckdb, sys, time; db = duckdb.connect(); db.execute('SET enable_progress_bar = false');"
        "start = time.perf_counter(); db.execute(sys.argv[1]); print(time.perf_counter() - start)"
    )
    return float(timed([sys.executable, "-c", script, query], folder).output)


def write_readings(rows: int, folder: Path) -> None:
    duckdb_seconds(
        f"""COPY (
            SELECT printf('N%04d', i % {NODES}) AS node_id,
                   strftime(TIMESTAMP '2024-01-01' + to_hours(i // {NODES}), '%Y-%m-%dT%H:%M:%SZ') AS ts,
                   round(2 + hash(i) % 3000 / 1000, 3) AS resistance_ohm,
                   round(hash(i + 1) % 250 / 10, 1) AS soil_temp_c,
                   round(0.1 + hash(i + 2) % 300 / 1000, 3) AS soil_moisture
            FROM range({rows}) AS numbers(i)
        ) TO 'readings.csv'""",
        folder,
    )


def time_import(binary: Path, rows: int, folder: Path) -> Timing:
    shutil.rmtree(folder / "store", ignore_errors=True)
    timing = timed([str(binary), "--store", "store", "import", "grounding", "readings.csv"], folder)
    if f"grounding: {rows} added" not in timing.output:
        sys.exit(f"not every row was stored:\n{timing.output}")
    return timing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    print("| Rows | CSV, MB | import, s | DuckDB, s | Share of DuckDB's speed | Peak, MB |\n|---|---|---|---|---|---|")
    seconds_per_row = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for rows in (arguments.rows // 4, arguments.rows):
            write_readings(rows, folder)
            ours, theirs = [], []
            for _ in range(arguments.repeats):
                theirs.append(duckdb_seconds("COPY (FROM 'readings.csv') TO 'readings.parquet'", folder))
                ours.append(time_import(arguments.binary.resolve(), rows, folder))
            seconds, reference = statistics.median(run.seconds for run in ours), statistics.median(theirs)
            share, peak_mb = reference / seconds, max(run.peak_mb for run in ours)
            size_mb = (folder / "readings.csv").stat().st_size / 1e6
            print(f"| {rows:,} | {size_mb:.0f} | {seconds:.2f} | {reference:.2f} | {share:.2f} | {peak_mb:.0f} |")
            seconds_per_row.append(seconds / rows)

    growth = seconds_per_row[1] / seconds_per_row[0]
    print(f"\nMedians of {arguments.repeats}. With four times the rows, each took {growth:.2f} times as long.")
    met = share >= LEAST_SHARE_OF_DUCKDB_SPEED and peak_mb < GREATEST_PEAK_MB and growth <= GREATEST_GROWTH_PER_ROW
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
