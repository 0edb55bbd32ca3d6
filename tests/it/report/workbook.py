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


regions = {row["Region"]: row for row in rows("region_availability") if row["Period"] == "all"}
assert set(regions) == {"<script>alert(1)</script>", "=1+1", "Львів", "Many"}
worst = regions["<script>alert(1)</script>"]
assert abs(worst["Dynamic"] - 0.995391941) < 1e-9 and worst["Model meets norm"] is False
assert regions["Many"]["Dynamic"] is None
assert regions["Львів"]["Observed downtime (h)"] == 1 and "Expected downtime (h)" in worst

first = rows("work_list")[0]
assert (first["Asset"], first["Due on"], first["State"]) == ("007", datetime(2025, 6, 1), "open"), first
cells = dict(zip(first, book["work_list"][2]))
assert cells["Reason"].alignment.wrap_text and cells["Expected downtime saved (h)"].number_format == "#,##0.00"

for name in ["node_availability", "earth tests"]:
    assert {(row["Name"], row["Address"]) for row in rows(name) if row["Node"] == "N10"} == {("Високий замок <u>", "@1 Mast Lane")}
for sheet in book:
    assert sheet.print_area and not any("_" in cell.value for cell in sheet[1]), sheet.title

run = {row["Name"]: row["Value"] for row in rows("run")}
age = datetime.now(timezone.utc) - run["finished_at"].replace(tzinfo=ZoneInfo("Europe/Kyiv"))
assert -1 <= age.total_seconds() < 7000, "the time is Kyiv's, which is two or three hours from UTC"
