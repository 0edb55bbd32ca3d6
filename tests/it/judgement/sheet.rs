//! A crew's sheet, out and back in.

use std::process::Command;

use serde_json::json;

use super::{labels, work_list};
use crate::support::Site;

/// Four sites over their norm, two of them the north crew's, and one with an open circuit.
fn planned() -> Site {
    let site = Site::with_settings("timezone = 'Europe/Kyiv'");
    site.import(
        "nodes",
        "node_id,region,name,address,lat,lon\n007,r,=1+1,1 Mill Lane,50.5,30.25\nB,r,Ford,,,\nC,s,Hill,,,\nD,s,Cape,,,\nE,s,Pier,,,",
    );
    site.import(
        "grounding",
        "node_id,ts,resistance_ohm\n007,2025-04-01,9\nB,2025-04-01,7\nC,2025-04-01,6\nD,2025-04-01,OL\nE,2025-04-01,5",
    );
    site.ok(&["run", "--as-of", "2025-05-01"]);
    for node in ["007", "B"] {
        site.ok(&["work", "assign", node, "--to", "north/1"]);
    }
    site.ok(&["work", "sheet"]);
    site
}

/// Saves the sheet again as filled.xlsx, with a date, a reading and a remark for each of these sites.
fn fill(site: &Site, written: &[(&str, [&str; 3])]) {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    for sheet in groundwatch_import::text_sheets(&site.path("work-sheet.xlsx")).unwrap() {
        let page = workbook.add_worksheet().set_name(&sheet.name).unwrap();
        for (number, mut cells) in sheet.rows {
            if let Some((_, added)) = written.iter().find(|(node, _)| cells.get(1).is_some_and(|id| id == node)) {
                cells.resize(8, String::new());
                cells.extend(added.map(String::from));
            }
            page.write_row(number as u32 - 1, 0, cells).unwrap();
        }
    }
    workbook.save(site.path("filled.xlsx")).unwrap();
}

#[test]
fn a_filled_sheet_stores_its_readings_and_closes_its_work_once() {
    const IMPORT: [&str; 3] = ["import", "grounding", "filled.xlsx"];
    let site = planned();
    for (cells, expected) in [
        (["", "2.1", ""], "sheet \"north 1\", row 4, Date done: the reading has no date"),
        (["05/06/2025", "2.1", ""], "--date-order"),
        (["2015-05-06", "2.1", ""], "long before"),
        (["2025-05-06", "lots", ""], "New reading (Ω): \"lots\" is not a number"),
    ] {
        fill(&site, &[("C", ["2025-05-06", "3", ""]), ("007", cells)]);
        let error = site.fails(1, &IMPORT);
        assert!(error.contains("filled.xlsx") && error.contains(expected), "{error}");
    }
    assert_eq!(site.sql("SELECT * FROM grounding").len(), 5);

    // The office closed one on a guessed day, and a sensor has a reading at the instant that a date stands for.
    site.ok(&["work", "done", "007", "--on", "2025-05-18"]);
    site.import("grounding", "node_id,ts,resistance_ohm\nC,2025-05-15T00:00+03:00,5.6");
    fill(
        &site,
        &[
            ("007", ["14.05.2025", "2,1", "two rods"]),
            ("B", ["", "", "gate locked"]),
            ("C", ["2025-05-15", "5.5", ""]),
            ("D", ["06.05.2025", "OL", ""]),
        ],
    );
    assert!(site.fails(1, &["work", "sheet", "--out", "filled.xlsx"]).contains("not imported"));
    assert!(site.ok(&IMPORT).contains("3 reading(s) for grounding, 3 action(s) done, 1 remark(s)"));
    assert!(site.ok(&IMPORT).contains("0 action(s) done, 0 remark(s) on open ones, 4 row(s) imported before"));
    assert_eq!(site.sql("SELECT * FROM grounding WHERE node_id = 'C'").len(), 3);
    let rows = groundwatch_import::text_sheets(&site.path("filled.xlsx")).unwrap().remove(0).rows;
    let lines: Vec<String> = rows.iter().map(|(_, cells)| format!("\"{}\"\n", cells.join("\";\""))).collect();
    site.write("filled.csv", lines.concat().replace('Ω', "?"));
    assert!(site.ok(&["import", "grounding", "filled.csv"]).contains("2 row(s) imported before"));
    site.ok(&["work", "sheet", "--out", "filled.xlsx"]);
    let stored =
        site.row("SELECT resistance_ohm, for_day FROM grounding WHERE node_id = '007' AND for_day > DATE '2025-05-01'");
    assert_eq!(stored, json!({"resistance_ohm": 2.1, "for_day": "2025-05-14"}));

    site.ok(&["retire", "E", "--on", "2025-05-10"]);
    site.import("grounding", "node_id,ts,resistance_ohm\nF,2025-05-12,OL");
    site.import("electrode_visits", "node_id,visited_on,renewed\nF,2025-05-12,true");
    site.ok(&["run", "--as-of", "2025-05-20"]);
    assert_eq!(site.row("SELECT next_test_on FROM node_status WHERE node_id = 'F'")["next_test_on"], "2025-06-11");
    let rows = work_list(&site);
    assert_eq!(labels(&rows), ["D repair_open_circuit", "B improve_electrode", "C improve_electrode"]);
    assert_eq!(rows[1]["note"], "gate locked");
    for (row, start) in rows.iter().zip(["Came back", "Tested at 7 Ω on 2025-04-01", "Came back"]) {
        assert!(row["reason"].as_str().unwrap().starts_with(start), "{row}");
    }
    let finished = site.row("SELECT asset_id, note, round(after_ohm, 6) AS ohm FROM finished_work");
    assert_eq!(finished, json!({"asset_id": "007", "note": "two rods", "ohm": 2.1}));
}

#[test]
#[ignore = "needs Python with openpyxl"]
fn another_program_reads_and_fills_the_sheet() {
    let site = planned();
    let python =
        std::env::var("GROUNDWATCH_TEST_PYTHON").expect("GROUNDWATCH_TEST_PYTHON must name a Python; see .ci/run");
    let output =
        Command::new(python).args(["-c", include_str!("sheet.py")]).arg(site.path("work-sheet.xlsx")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    site.ok(&["import", "grounding", "work-sheet.xlsx"]);
    let stored = site.sql(
        "SELECT node_id, resistance_ohm, open_circuit FROM grounding WHERE for_day = DATE '2025-05-06' ORDER BY 1",
    );
    let expected = [
        json!({"node_id": "007", "resistance_ohm": 2.125, "open_circuit": false}),
        json!({"node_id": "B", "resistance_ohm": null, "open_circuit": true}),
    ];
    assert_eq!(stored, expected);
}
