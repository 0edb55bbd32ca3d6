"""Checks the sheet of the fleet in sheet.rs with openpyxl, and fills it with typed cells."""

import sys
from datetime import date

import openpyxl

book = openpyxl.load_workbook(sys.argv[1])
assert book.sheetnames == ["No owner, s", "north 1"], book.sheetnames
for page in book:
    assert page.sheet_properties.pageSetUpPr.fitToPage and page.page_setup.fitToHeight in (None, 1) and page.print_area
    assert not any(cell.data_type == "f" for row in page for cell in row)

page = book["north 1"]
row = {header.value: cell.value for header, cell in zip(page[3], page[4])}
assert (row["Site id"], row["Name"], row["Address"]) == ("007", "=1+1", "1 Mill Lane"), row
assert row["Coordinates"].split() == ["50.50000,", "30.25000"] and "9 Ω on 2025-04-01" in row["Last measured"], row
assert (row["Date done"], row["New reading (Ω)"], row["Remark"]) == (None, None, None), row

page["I4"], page["J4"] = date(2025, 5, 6), 2.125
page["I5"], page["J5"] = date(2025, 5, 6), "OL"
book.save(sys.argv[1])
