"""Times the soil model: a 30-year scenario, and 1,000 station-years of soil.

Usage: python bench/soil.py target/release/groundwatch

Each time is the best of three by the wall clock. Needs only the standard library.
"""

import datetime
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCENARIOS = Path(__file__).resolve().parent.parent / "data" / "scenarios"
STATIONS, YEARS = 100, 10


def call(binary: Path, folder: Path, *arguments: str) -> str:
    return subprocess.run([binary, *arguments], cwd=folder, check=True, capture_output=True, text=True).stdout


def scenario_seconds(binary: Path, folder: Path, name: str) -> float:
    """The whole command, with its page and tables."""
    start = time.perf_counter()
    call(binary, folder, "simulate", str(SCENARIOS / name))
    return time.perf_counter() - start


def write_weather(path: Path, first: datetime.date, days: int) -> None:
    """Synthetic stations from subarctic to warm, since frost is what makes the column work hardest."""
    dice = random.Random(1)
    with path.open("w") as file:
        file.write("station_id,ts,air_temp_c,precip_mm\n")
        for station in range(STATIONS):
            mean_c, spell_c = 15 * station / STATIONS, 0.0
            for day in range(days):
                spell_c = 0.75 * spell_c + dice.gauss(0, 2.5)
                air_c = mean_c + 15 * math.cos(2 * math.pi * (day - 200) / 365.25) + spell_c
                rain_mm = dice.expovariate(1 / 5) if dice.random() < 0.3 else 0
                file.write(f"S{station},{first + datetime.timedelta(day)},{air_c:.1f},{rain_mm:.1f}\n")


def soil_daily_seconds(binary: Path, folder: Path, first: datetime.date, end: datetime.date) -> float:
    """The job's own time in a run: reading the daily weather, the model, and writing the table."""
    call(binary, folder, "run", "--full", "--from", str(first), "--as-of", str(end))
    last_run = "SELECT jobs FROM runs ORDER BY run_id DESC LIMIT 1"
    jobs = json.loads(json.loads(call(binary, folder, "sql", "--format", "json", last_run))[0]["jobs"])
    job = next(job for job in jobs if job["name"] == "soil_daily")
    if job["rows"] != 6 * STATIONS * (end - first).days:
        sys.exit(f"soil_daily has {job['rows']} rows, which is not every station, day and depth")
    return job["seconds"]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = Path(sys.argv[1]).resolve()
    first, end = datetime.date(2010, 1, 1), datetime.date(2010 + YEARS, 1, 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = [
            (f"simulate {scenario}, 30 years", min(scenario_seconds(binary, folder, scenario) for _ in range(3)), 1.0)
            for scenario in ("single-rod.toml", "rods-or-sensor.toml")
        ]
        write_weather(folder / "weather.csv", first, (end - first).days)
        call(binary, folder, "import", "weather", "weather.csv")
        seconds = min(soil_daily_seconds(binary, folder, first, end) for _ in range(3))
        results.append((f"soil_daily, {STATIONS * YEARS:,} station-years", seconds, 2.0))
    for what, seconds, target in results:
        print(f"{what}: {seconds:.2f} s (target {target:.0f} s){'' if seconds < target else ' MISSED'}")
    sys.exit(0 if all(seconds < target for _, seconds, target in results) else 1)


if __name__ == "__main__":
    main()
