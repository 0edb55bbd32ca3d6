//! `report`, and the work list.

mod parts;
mod work_list;

use std::fmt::Write;
use std::process::Command;

use chrono::NaiveDate;

use crate::support::Site;

const SCRIPT: &str = "<script>alert(1)</script>";

fn days(from: &str, until: &str) -> impl Iterator<Item = NaiveDate> + use<> {
    let until: NaiveDate = until.parse().unwrap();
    from.parse::<NaiveDate>().unwrap().iter_days().take_while(move |day| *day < until)
}

/// A reading on each day of `from..until`.
fn readings(node: &str, ohm: f64, from: &str, until: &str) -> String {
    days(from, until).map(|day| format!("{node},{day}T09:00:00Z,{ohm},false\n")).collect()
}

fn import_readings(site: &Site, rows: &[String]) {
    site.import("grounding", &format!("node_id,ts,resistance_ohm,open_circuit\n{}", rows.concat()));
}

/// April and May 2025 under 5 strikes per km² a month, with regions whose names are a trap.
/// At 8 Ω a node's availability is then 0.995391941.
fn fleet() -> Site {
    let site = Site::with_settings("timezone = \"Europe/Kyiv\"\n");
    site.import(
        "nodes",
        &format!(
            "node_id,region,station_id,lat,lon,name,address\n007,{SCRIPT},S,50.1,30.1,,\nN2,=1+1,S,50.2,30.4,,\n\
             N10,Львів,S,49.8,24.0,Високий замок <u>,@1 Mast Lane\n\"\"\"><i>\",Львів,S,49.9,24.2,,\n"
        ),
    );
    let mut weather = String::from("station_id,ts,strikes_per_km2\n");
    days("2025-04-01", "2025-06-01").for_each(|day| writeln!(weather, "S,{day},{}", 5.0 / 30.0).unwrap());
    site.import("weather", &weather);
    let nodes = [("007", 8.0), ("N2", 3.9), ("N10", 3.0), ("\"\"\"><i>\"", 2.0)];
    import_readings(&site, &nodes.map(|(node, ohm)| readings(node, ohm, "2025-04-01", "2025-06-01")));
    site.import("lines", "line_id,region,length_km,cable_type,from_node,to_node\nL1,Львів,100,=A1,N10,N2\n");
    site.import(
        "incidents",
        "asset_id,started_at,restored_at,cause\nL1,2025-04-10 10:00,2025-04-10 16:00,excavator\n\
         N10,2025-05-10 10:00,2025-05-10 11:00,power\nghost,2025-05-11 10:00,2025-05-11 11:00,\n",
    );
    site.ok(&["run", "--as-of", "2025-06-01"]);
    site
}

/// Writes the report, and gives what a reader without scripts gets of the page.
fn page(site: &Site, arguments: &[&str]) -> String {
    let printed = site.ok(&[&["report"], arguments].concat());
    let html = std::fs::read_to_string(site.path(printed.trim())).unwrap();
    html[html.find("<body>").unwrap()..html.find("</main>").unwrap()].to_owned()
}

/// Writes a page, and gives its words with one space between them.
fn text_of(site: &Site, command: &[&str]) -> String {
    let html = std::fs::read_to_string(site.path(site.ok(command).trim())).unwrap();
    let main = &html[html.find("<main").unwrap() + 1..html.find("</main>").unwrap()];
    let mut text = String::new();
    for (tag, words) in main.split('<').filter_map(|piece| piece.split_once('>')) {
        let name = tag.trim_start_matches('/').split(' ').next().unwrap();
        text.extend([if ["a", "b", "code"].contains(&name) { "" } else { " " }, words]);
    }
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&#x2f;", "/"), ("&#x27;", "'"), ("&quot;", "\""), ("&amp;", "&")];
    let text = entities.iter().fold(text, |text, (entity, letter)| text.replace(entity, letter));
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(page: &str, texts: &[&str]) {
    for text in texts {
        assert!(page.contains(text), "the page lacks {text:?}; it starts {:.3000}", page);
    }
}

#[test]
fn the_figures_are_in_the_html_and_names_stay_text() {
    let site = fleet();
    let page = page(&site, &[]);
    assert_says(
        &page,
        &[
            "Львів took too long to restore its lines</h1>",
            "99.5391%",
            // 0.995391941 would round up to …392. Its loss is 2,422 of a year's 525,600 minutes.
            "0.995391 <small>2,422 min",
            "1 site is within 5% of the resistance norm",
            "<span class=\"name\">Високий замок &lt;u&gt;</span> <small class=\"address\">@1 Mast Lane",
            "href=\"spreadsheet/node_availability.csv\"",
            "data-table=\"events\"",
            "surge protector: the default, not fitted",
            "times in Europe&#x2f;Kyiv",
            "aria-label=\"Map of the network\"",
            "aria-label=\"Observed downtime by cause\"",
            "unknown asset",
        ],
    );
    assert!(!page.contains("<script") && !page.contains("><i>\""));
    assert!(page.contains("data-table=\"readiness\""), "every node has a readiness, with no further input");
    for table in ["channels", "routes", "inspections", "steel"] {
        assert!(!page.contains(&format!("data-table=\"{table}\"")), "the fleet has no input for {table}");
    }

    let mut table = csv::Reader::from_path(site.path("groundwatch-report/region_availability.csv")).unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> = table.deserialize().map(Result::unwrap).collect();
    let whole: Vec<_> = rows.iter().filter(|row| row["period"] == "all").collect();
    assert_eq!(whole.iter().map(|row| &row["region"]).collect::<Vec<_>>(), [SCRIPT, "=1+1", "Львів"]);
    assert!((whole[0]["dynamic"].parse::<f64>().unwrap() - 0.995_391_941).abs() < 1e-9);
    let safe = std::fs::read_to_string(site.path("groundwatch-report/spreadsheet/region_availability.csv")).unwrap();
    assert!(safe.starts_with("\u{feff}region,") && safe.contains("\n'=1+1,all,") && !safe.contains("\n="));
}

#[test]
fn what_is_down_leads_and_tickets_and_tests_need_no_lightning() {
    let site = Site::new();
    site.import("nodes", "node_id,name,region\nA,Hill,north\nB,Mill,north\n");
    site.import("grounding", "node_id,ts,resistance_ohm,method\nA,2025-04-01,12,manual\nB,2025-04-01,2,manual\n");
    site.write(
        "log.csv",
        "asset_id,started_at,restored_at\nA,2025-04-10 10:00,2025-04-10 10:36\nB,2025-05-01 00:00,\n",
    );
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-04-01..2025-06-01"]);

    // Two sites have 86,400 minutes in April, of which 36 were lost.
    site.ok(&["run", "--as-of", "2025-05-01"]);
    assert_says(
        &text_of(&site, &["report"]),
        &[
            "north meets the availability norm as observed, but A (Hill) is over the resistance norm",
            "Observed by the incident log north meets 99.9583%",
            "north unknown",
            "A Hill north fail 12.00 2025-04-01 12.00 uncorrected",
        ],
    );

    site.ok(&["work", "assign", "A", "--to", "Crew 2", "--on", "2025-05-01"]);
    site.ok(&["run", "--as-of", "2025-06-01"]);
    let text = text_of(&site, &["report"]);
    let places = ["B (Mill) has been down for 31 days", "Now at the end", "Observed by the", "Expected by the"];
    let places = places.map(|words| text.find(words).unwrap_or_else(|| panic!("the page lacks {words:?}")));
    assert!(places.is_sorted(), "{places:?}");
    assert_says(&text, &["north misses 74.5696%", "assigned Crew 2"]);

    site.ok(&["work", "done", "A", "--on", "2025-06-02"]);
    site.import("grounding", "node_id,ts,resistance_ohm,method\nA,2025-06-03,3,manual\n");
    site.ok(&["run", "--as-of", "2025-06-10"]);
    assert_says(&text_of(&site, &["report"]), &["2025-06-02 done by Crew 2 12.00 3.00", "2025-06-01 overdue"]);
}

#[test]
fn it_tells_what_changed_and_an_earlier_report_can_be_written_again() {
    let site = fleet();
    assert_says(&page(&site, &["--out", "first"]), &["no earlier run"]);

    import_readings(
        &site,
        &[readings("007", 3.0, "2025-04-01", "2025-06-01"), readings("N2", 8.0, "2025-04-01", "2025-06-01")],
    );
    site.write("groundwatch.toml", "timezone = \"Europe/Kyiv\"\n[model]\nprotection_beta = 3.0\n");
    site.ok(&["run", "--as-of", "2025-06-01"]);
    assert_says(
        &page(&site, &[]),
        &[
            "New: =1+1 is expected to miss its availability norm.",
            "New: N2 is expected to miss its availability norm.",
            "Cleared, on expected availability: 007.",
            "New on the work list: improve electrode at N2",
            "The parameters changed",
            "surge protector: from the settings",
        ],
    );

    page(&site, &["--run", "1", "--out", "again"]);
    for file in ["index.html", "node_availability.csv", "report.xlsx"] {
        let [first, again] = ["first", "again"].map(|folder| std::fs::read(site.path(folder).join(file)).unwrap());
        assert!(first == again, "{file} differs");
    }
}

#[test]
fn a_store_with_little_in_it_says_what_is_missing() {
    let site = Site::new();
    assert!(site.fails(1, &["report"]).contains("`groundwatch run`"));
    assert!(!site.path("groundwatch-report").exists());

    site.ok(&["run"]);
    assert_says(&page(&site, &[]), &["cannot be judged", "No node was in service", "No line was in service"]);
    assert!(site.fails(1, &["report", "--run", "9"]).contains("no run 9"));
    site.write("taken", "");
    assert!(site.fails(1, &["report", "--out", "taken"]).contains("cannot write taken"));

    import_readings(&site, &[readings("N1", 3.0, "2025-04-01", "2025-04-02")]);
    site.ok(&["run", "--as-of", "2025-04-02"]);
    assert_says(
        &page(&site, &[]),
        &["cannot be judged", "0.999920", "no lightning", "No unplanned incident", "role=\"img\"", "id=\"node-chart\""],
    );
    assert!(
        site.path("groundwatch-report/line_availability.csv").exists(),
        "a core table has its file even when empty"
    );
}

/// Runs a Python script of this folder on the fleet's report.
fn check_with(script: &str) {
    let site = fleet();
    let many: String = (0..400).map(|index| format!("M{index},Many,S\n")).collect();
    site.import("nodes", &format!("node_id,region,station_id\n{many}"));
    site.ok(&["run", "--as-of", "2025-06-01"]);
    site.ok(&["report"]);
    let python = std::env::var_os("GROUNDWATCH_TEST_PYTHON").expect("GROUNDWATCH_TEST_PYTHON must name a Python");
    let script = format!("{}/tests/it/report/{script}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new(python).arg(script).arg(site.path("groundwatch-report")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "needs Chromium, chromedriver and Python with selenium"]
fn the_page_works_in_a_browser() {
    check_with("browser.py");
}

#[test]
#[ignore = "needs Python with openpyxl"]
fn the_workbook_has_real_numbers_dates_and_text() {
    check_with("workbook.py");
}

#[test]
fn a_fitted_parameter_is_called_fitted() {
    let site = fleet();
    // At twice the norm exp(−β/2) of the surges pass, so β is 3.
    site.import("protector_tests", "test_id,resistance_ohm,surges_applied,surges_passed\nT,8,100000,22313\n");
    site.ok(&["calibrate", "--apply"]);
    assert_says(&page(&site, &[]), &["β = 3.5</b>, the quality of the surge protector: the default"]);
    site.ok(&["run", "--as-of", "2025-06-01"]);
    assert_says(
        &page(&site, &[]),
        &[
            "surge protector: fitted to this fleet (95% limits 2.9",
            "the fit's verdict is <b>not tested",
            "the equipment: the default",
        ],
    );
}

#[test]
fn services_and_tables_of_ones_own_appear_with_their_input() {
    let site = fleet();
    site.import("channels", "channel_id,from_node,to_node\nvoice,N10,N2\n");
    site.import("routes", "route_id,path,check_interval_h,check_h\nstandby,N10 > L1 > N2,720,0.5\n");
    site.import(
        "pipe_sections",
        "section_id,installed_on,protected_rate_per_year,bare_rate_per_year,coating_rate_per_year\nP1,1995-06-01,0.002,0.02,0.05\n",
    );
    site.import("coating_surveys", "section_id,surveyed_on,defects_per_km\nP1,2020-09-01,2\n");
    site.write("own/longest.sql", "SELECT max(length_km) AS km FROM lines");
    site.write("groundwatch.toml", "timezone = \"Europe/Kyiv\"\nqueries_dir = \"own\"\n");
    site.ok(&["run", "--as-of", "2025-06-01"]);

    let page = page(&site, &[]);
    for table in ["channels", "networks", "weak_points", "routes", "inspections", "steel", "readiness"] {
        assert_says(&page, &[&format!("data-table=\"{table}\"")]);
    }
    assert_says(&page, &["<b>voice</b> missed its availability norm, as observed", "groundwatch stress FILE"]);
    assert_eq!(std::fs::read_to_string(site.path("groundwatch-report/longest.csv")).unwrap(), "km\n100.0\n");

    // Defects are due for repair in three months, and a survey in five years.
    let work = site.sql("SELECT action, due_on FROM work_list WHERE asset_id = 'P1' ORDER BY rank");
    let expected = [("repair_coating", "2020-12-01"), ("survey_coating", "2025-09-01")];
    assert_eq!(work, expected.map(|(action, due_on)| serde_json::json!({ "action": action, "due_on": due_on })));

    assert!(site.path("groundwatch-report/pipe_reliability.csv").exists());
    site.ok(&["report", "--run", "1"]);
    assert!(!site.path("groundwatch-report/pipe_reliability.csv").exists(), "it would pass for the new report's");
}

#[test]
fn a_run_of_the_first_release_gets_its_figures_and_no_verdict() {
    let site = Site::first_release();
    let text = text_of(&site, &["report"]);
    assert_says(&text, &["Run 2 has no verdict", "Availability by region", "Improve electrode N2"]);
    let html = page(&site, &[]);
    assert!(!html.contains("class=\"meets\" cx") && !html.contains(">meets<") && !text.contains("meets the"));
    for command in ["statement", "report"] {
        assert!(site.fails(1, &[command, "--period", "2024"]).contains("earlier release"));
    }
}
