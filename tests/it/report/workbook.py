"""Reads the workbook of the fleet in mod.rs with openpyxl."""

import sys
from datetime import datetime, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl

book = openpyxl.load_workbook(Path(sys.argv[1]) / "report.xlsx")
assert all(sheet.freeze_panes == "A2" for sheet in book)
assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def rows(name):
    header, *values = book[name].values
    return [dict(zip(header, row)) for row in values]


regions = {row["region"]: row for row in rows("region_availability") if row["period"] == "all"}
assert set(regions) == {"<script>alert(1)</script>", "=1+1", "Львів", "Many"}
worst = regions["<script>alert(1)</script>"]
assert abs(worst["dynamic"] - 0.995391941) < 1e-9 and worst["meets_norm"] is False
assert regions["Many"]["dynamic"] is None

first = rows("work_list")[0]
assert (first["asset_id"], first["due_on"]) == ("007", datetime(2025, 6, 1)), first

run = {row["name"]: row["value"] for row in rows("run")}
age = datetime.now(timezone.utc) - run["finished_at"].replace(tzinfo=ZoneInfo("Europe/Kyiv"))
assert -1 <= age.total_seconds() < 7000, "the time is Kyiv's, which is two or three hours from UTC"
