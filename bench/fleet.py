"""The nightly run on a synthetic fleet, beside DuckDB and Polars computing the daily medians alone.

Usage: python bench/fleet.py target/release/groundwatch [--nodes 1000] [--channels 0] [--repeats 3] [--work DIR]
Needs duckdb, polars, numpy and pyarrow from PyPI.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ZONE = "Europe/Kyiv"
FIRST = date(2024, 1, 1)
DAYS = 730
NODES_PER_RING = 20
RINGS_PER_REGION = 5

DUCKDB = f"""
import duckdb, sys, time
start = time.perf_counter()
duckdb.execute('''CREATE TABLE daily AS SELECT node_id, CAST(timezone('{ZONE}', ts) AS date), median(resistance_ohm)
                  FROM read_parquet(?) GROUP BY ALL''', [sys.argv[1]])
print(time.perf_counter() - start)
"""
POLARS = f"""
import polars as pl, sys, time
start = time.perf_counter()
day = pl.col('ts').dt.convert_time_zone('{ZONE}').dt.date()
pl.scan_parquet(sys.argv[1]).group_by('node_id', day).agg(pl.col('resistance_ohm').median()).collect()
print(time.perf_counter() - start)
"""


@dataclass
class Measure:
    seconds: float
    peak_mb: float
    output: str


def measure(*command: str | Path) -> Measure:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"failed: {command}")
    return Measure(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def middle(repeats: int, work: Callable[[], Measure]) -> Measure:
    return sorted((work() for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]


def times(hours: np.ndarray) -> pa.Array:
    return pa.array(np.datetime64(FIRST, "us") + hours.astype("timedelta64[h]"), pa.timestamp("us", "UTC"))


def write_readings(path: Path, nodes: int, days: range) -> None:
    """Hourly readings to two decimals: a level, a season, a drift, and 1% of noise."""
    hours = np.arange(days.start * 24, days.stop * 24)
    schema = pa.schema({"node_id": pa.string(), "ts": pa.timestamp("us", "UTC"), "resistance_ohm": pa.float64()})
    noise = np.random.default_rng(days.start)
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for first in range(0, nodes, 10):
            numbers = np.arange(first, min(first + 10, nodes))
            level = 2.0 + 2.5 * (numbers[:, None] * 0.618 % 1)
            ohms = level * np.exp(0.25 * np.cos(2 * np.pi * hours / 8766) + 0.01 * hours / 8766)
            ohms *= 1 + 0.01 * noise.standard_normal(ohms.shape)
            ids = pa.array([f"n{number:05}" for number in numbers]).take(np.repeat(numbers - first, len(hours)))
            writer.write_table(pa.table([ids, times(np.tile(hours, len(numbers))), ohms.round(2).ravel()], schema=schema))


def write_assets(work: Path, nodes: int, channels: int) -> None:
    """Rings of nodes, each with a weather station and a line to the next ring, and one incident for each line.

    Channels join nodes at random. With any, each node has an incident too, so that the log covers their routes.
    """
    random = np.random.default_rng(1)
    rows = {"nodes": ["node_id,region,station_id"], "lines": ["line_id,region,length_km,cable_type,from_node,to_node"]}
    rows["incidents"] = ["asset_id,started_at,restored_at,cause"]
    for node in range(nodes):
        ring, place = divmod(node, NODES_PER_RING)
        region = f"region-{ring // RINGS_PER_REGION}"
        rows["nodes"].append(f"n{node:05},{region},s{ring}")
        ends = [ring * NODES_PER_RING + (place + 1) % NODES_PER_RING]
        if place == 0:
            ends.append((node + NODES_PER_RING * 3 // 2) % nodes)
        for end in ends:
            line, day = f"l{node}-{end}", FIRST + timedelta(int(random.integers(DAYS)))
            rows["lines"].append(f"{line},{region},{random.integers(10, 60)},armoured in soil,n{node:05},n{end:05}")
            rows["incidents"].append(f"{line},{day} 08:00,{day} {random.integers(9, 16):02}:30,excavator")
    rows["channels"] = ["channel_id,from_node,to_node"]
    for channel in range(channels):
        rows["channels"].append(f"c{channel},n{random.integers(nodes):05},n{random.integers(nodes):05}")
    for node in range(nodes if channels else 0):
        day = FIRST + timedelta(int(random.integers(DAYS)))
        rows["incidents"].append(f"n{node:05},{day} 10:{random.integers(60):02},{day} 12:{random.integers(60):02},power")
    for table, lines in rows.items():
        (work / f"{table}.csv").write_text("\n".join(lines) + "\n")

    stations = -(-nodes // NODES_PER_RING)
    days = np.tile(np.arange(DAYS + 1), stations)
    winter = np.cos(2 * np.pi * (days - 15) / 365.25)
    weather = pa.table({
        "station_id": np.repeat([f"s{station}" for station in range(stations)], DAYS + 1),
        "ts": times(days * 24 + 12),
        "air_temp_c": (9 - 13 * winter + 3 * random.standard_normal(len(days))).round(1),
        "precip_mm": (random.exponential(5, len(days)) * (random.random(len(days)) < 0.3)).round(1),
        "thunder": random.random(len(days)) < -0.3 * winter,
    })  # fmt: skip
    for name, wanted in [("weather", days < DAYS), ("weather-next", days == DAYS)]:
        pq.write_table(weather.filter(wanted), work / f"{name}.parquet")


def benchmark(binary: Path, work: Path, nodes: int, channels: int, repeats: int, peers: bool) -> None:
    store, before = work / "store", work / "store-before"
    for folder in (store, before):
        shutil.rmtree(folder, ignore_errors=True)
    (work / "groundwatch.toml").write_text(f"timezone = '{ZONE}'\nstore = '{store}'\n")

    def groundwatch(*arguments: str | Path) -> Measure:
        return measure(binary, "--config", work / "groundwatch.toml", *arguments)

    def show(what: str, run: Measure, remark: str = "") -> None:
        print(f"{what:34} {run.seconds:8.3f} s {run.peak_mb:7.0f} MB  {remark}", flush=True)

    def show_jobs() -> None:
        last = groundwatch("sql", "--format", "json", "SELECT jobs FROM runs ORDER BY run_id DESC LIMIT 1")
        jobs = sorted(json.loads(json.loads(last.output)[0]["jobs"]), key=lambda job: -job["seconds"])
        print("  slowest jobs:", ", ".join(f"{job['name']} {job['seconds']:.2f}" for job in jobs[:10]))

    write_assets(work, nodes, channels)
    write_readings(work / "grounding.parquet", nodes, range(DAYS))
    write_readings(work / "grounding-next.parquet", nodes, range(DAYS, DAYS + 1))
    for table in ["nodes", "lines", "incidents"] + (["channels"] if channels else []):
        groundwatch("import", table, work / f"{table}.csv")
    groundwatch("import", "weather", work / "weather.parquet")
    readings = nodes * DAYS * 24
    show(f"import {readings:,} readings", groundwatch("import", "grounding", work / "grounding.parquet"))
    size = sum(file.stat().st_size for file in (store / "grounding").rglob("*") if file.is_file())
    print(f"{'size of grounding':34} {size / readings:8.3f} bytes a reading")

    full = middle(repeats, lambda: groundwatch("run", "--full", "--as-of", str(FIRST + timedelta(DAYS))))
    show("run --full", full)
    show_jobs()
    for name, script in [("DuckDB", DUCKDB), ("Polars", POLARS)] if peers else []:
        runs = [measure(sys.executable, "-c", script, work / "grounding.parquet") for _ in range(repeats)]
        seconds = statistics.median(float(run.output.split()[-1]) for run in runs)
        show(f"{name}, daily medians alone", Measure(seconds, runs[0].peak_mb, ""), f"run --full is {full.seconds / seconds:.2f}×")

    store.rename(before)

    def next_night() -> Measure:
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(before, store)
        for table in ("grounding", "weather"):
            groundwatch("import", table, work / f"{table}-next.parquet")
        os.sync()
        return groundwatch("run", "--as-of", str(FIRST + timedelta(DAYS + 1)))

    night = middle(repeats, next_night)
    show("run after one more day", night, f"{night.seconds / full.seconds:.2f} of a full run")
    show_jobs()
    month = f"SELECT * FROM grounding WHERE node_id = 'n{nodes // 2:05}' AND ts >= '2025-03-01' AND ts < '2025-04-01'"
    query = middle(11, lambda: groundwatch("sql", "--format", "csv", month))
    show("one node's month by sql", query, f"{len(query.output.splitlines()) - 1} rows")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--nodes", type=int, default=1000, help=f"a multiple of {NODES_PER_RING}")
    parser.add_argument("--channels", type=int, default=0, help="also solve this many, and replay the log over them")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--work", type=Path, help="keep the files and the store in this folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = (arguments.work or Path(scratch)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        benchmark(arguments.binary.resolve(), work, arguments.nodes, arguments.channels, arguments.repeats, not arguments.no_peers)


if __name__ == "__main__":
    main()
