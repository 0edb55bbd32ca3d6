"""Measures the report of a large synthetic fleet: the time to write it, the page's size, and the time to open it.
Also times the `work` commands on its work list.

    python bench/report.py target/release/groundwatch [--nodes 10000] [--days 730] [--keep DIR]

Needs numpy, pyarrow, selenium, chromium and chromedriver. Exits with 1 if a target is missed.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from selenium import webdriver

FIRST_DAY = np.datetime64("2023-01-01")
NODES_PER_REGION = 250
CAUSES = ["excavator", "theft", "lightning", "landslide", "rodents", "power failure"]

# Resolves once the node chart, which is the last thing that the script draws, has been painted.
WHEN_OPEN = """
const done = arguments[0];
const poll = () => document.querySelector("#node-chart svg")
    ? requestAnimationFrame(() => setTimeout(() => done(performance.now())))
    : setTimeout(poll, 5);
poll();
"""


def write_fleet(folder: Path, nodes: int, days: int) -> None:
    """Named nodes with a reading a day, with seasons, drift and noise; a ring of lines per region; two incidents per line."""
    random = np.random.default_rng(1)
    index, day = np.arange(nodes), np.arange(days)
    region, place = np.divmod(index, NODES_PER_REGION)
    ids, line_ids = (pa.array([f"{kind}-{number:05}" for number in index]) for kind in "NL")
    regions, stations = pa.array([f"Region {number}" for number in region]), pa.array([f"S{number}" for number in region])
    noon = (FIRST_DAY + day).astype("datetime64[us]") + np.timedelta64(12, "h")
    winter = np.cos(2 * np.pi * (day - 45) / 365.25)

    def save(name: str, **columns: object) -> None:
        pq.write_table(pa.table(columns), folder / f"{name}.parquet")

    def instants(times: np.ndarray) -> pa.Array:
        return pa.array(times, pa.timestamp("us", "UTC"))

    angle, reach = 2 * np.pi * place / NODES_PER_REGION, random.uniform(0.35, 0.45, nodes)
    lat, lon = 46 + region // 8 + reach * np.sin(angle), 23 + 1.5 * (region % 8 + reach * np.cos(angle))
    names, addresses = [f"Mast {number}" for number in index], [f"{number} Station Road" for number in index]
    save("nodes", node_id=ids, name=names, address=addresses, region=regions, station_id=stations, lat=lat, lon=lon)

    level, drift = random.lognormal(1.0, 0.25, (nodes, 1)), random.exponential(0.01, (nodes, 1))
    ohms = level * np.exp(0.2 * winter + drift * day / 365.25 + random.normal(0, 0.03, (nodes, days)))
    save("grounding", node_id=ids.take(index.repeat(days)), ts=instants(np.tile(noon, nodes)), resistance_ohm=ohms.round(3).ravel())

    firsts = index[::NODES_PER_REGION]
    strikes = random.exponential(0.3, (len(firsts), days)) * np.maximum(-winter, 0)
    save("weather", station_id=stations.take(firsts.repeat(days)), ts=instants(np.tile(noon, len(firsts))), strikes_per_km2=strikes.ravel())

    following = np.where((place + 1 < NODES_PER_REGION) & (index + 1 < nodes), index + 1, index - place)
    cables = random.choice(["armoured in soil", "armoured in duct"], nodes)
    lengths = random.uniform(5, 80, nodes).round(1)
    save("lines", line_id=line_ids, region=regions, length_km=lengths, cable_type=cables, from_node=ids, to_node=ids.take(following))

    started = noon[0] + random.integers(0, (days - 2) * 1440, 2 * nodes).astype("timedelta64[m]")
    restored = started + random.integers(30, 540, 2 * nodes).astype("timedelta64[m]")
    assets = pa.concat_arrays([ids, line_ids]).take(random.integers(nodes * 3 // 4, 2 * nodes, 2 * nodes))
    save("incidents", asset_id=assets, started_at=instants(started), restored_at=instants(restored), cause=random.choice(CAUSES, 2 * nodes))


def seconds_to_open(page: Path) -> float:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for argument in ["--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1280,900"]:
        options.add_argument(argument)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(page.as_uri())
        return browser.execute_async_script(WHEN_OPEN) / 1000


def measure(binary: Path, folder: Path, nodes: int, days: int) -> bool:
    def call(*arguments: str) -> float:
        start = time.perf_counter()
        subprocess.run([binary, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    if not (folder / "groundwatch-data" / "runs").exists():
        write_fleet(folder, nodes, days)
        for table in ["nodes", "grounding", "weather", "lines", "incidents"]:
            call("import", table, f"{table}.parquet")
        # Two runs, so that the report has one to compare with.
        for end in [days - 1, days]:
            call("run", "--as-of", str(FIRST_DAY + end))

    page = folder / "groundwatch-report" / "index.html"
    first = [binary, "sql", "--format", "csv", "SELECT work_id FROM work_list WHERE rank = 1"]
    work_id = subprocess.run(first, cwd=folder, check=True, capture_output=True, text=True).stdout.split()[1]
    figures = [
        ("written in", statistics.median(call("report") for _ in range(3)), 10, "s"),
        ("index.html", page.stat().st_size / 1e6, 20, "MB"),
        ("opens in", statistics.median(seconds_to_open(page) for _ in range(3)), 2, "s"),
        ("work list", statistics.median(call("work", "list") for _ in range(3)), 0.2, "s"),
        ("work assign", statistics.median(call("work", "assign", work_id, "--to", "crew") for _ in range(3)), 0.2, "s"),
    ]
    print(f"Report of {nodes:,} nodes and as many lines over {days} days; times are the median of three")
    for name, figure, target, unit in figures:
        print(f"  {name:<11}{figure:6.2f} {unit:<3} target {target} {unit}: {'met' if figure < target else 'MISSED'}")
    return all(figure < target for _, figure, target, _ in figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of groundwatch")
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("--keep", type=Path, help="work in this folder, and use its store if it has one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        return 0 if measure(arguments.binary.resolve(), folder, arguments.nodes, arguments.days) else 1


if __name__ == "__main__":
    sys.exit(main())
