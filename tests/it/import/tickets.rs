//! Incident logs and ticket exports.

use super::{assert_has, assert_refused, lines, load, loaded};

const SPANS: &str = "SELECT asset_id, started_at, restored_at FROM incidents ORDER BY started_at, incident_id";

#[test]
fn the_next_zabbix_export_closes_open_problems_and_adds_no_duplicates() {
    let header = "Severity,Time,Recovery time,Status,Host,Problem,Duration\n";
    let closed = "High,2026-05-20 11:00:00 AM,2026-05-20 12:30:00 PM,RESOLVED,N1,Link down,1h 30m\n";
    let open = "High,2026-05-21 08:04:17 PM,,PROBLEM,N2,No ping,2h\n";
    let site = loaded("incidents", [header, open, closed, closed].concat(), &[]);
    assert_eq!(lines(&site, SPANS)[2], "N2,2026-05-21T20:04:17,");

    let now_closed = "High,2026-05-21 08:04:17 PM,2026-05-22 12:04:17 AM,RESOLVED,N2,No ping,4h\n";
    let summary = load(&site, "incidents", [header, now_closed, header, closed, closed].concat(), &[]);
    assert_has(&summary, &["Zabbix", "0 added, 1 replaced, 2 unchanged"]);
    let found = lines(&site, "SELECT incident_id, cause, restored_at FROM incidents ORDER BY 1");
    let expected = [
        "N1@2026-05-20T11:00:00Z,Link down,2026-05-20T12:30:00",
        "N1@2026-05-20T11:00:00Z#2,Link down,2026-05-20T12:30:00",
        "N2@2026-05-21T20:04:17Z,No ping,2026-05-22T00:04:17",
    ];
    assert_eq!(found, expected);
}

#[test]
fn jira_with_repeated_headers_and_line_breaks() {
    let export = "Summary,Issue id,Issue key,Created,Resolved,Labels,Labels,Description,Custom field (Asset)\n\
        Fibre cut,10001,NOC-7,21/May/26 08:04 PM,22/May/26 1:00 AM,a,b,\"Digger,\n\"\"again\"\"\",L1\n";
    let site = loaded("incidents", export, &[]);
    assert_eq!(lines(&site, SPANS), ["L1,2026-05-21T20:04:00,2026-05-22T01:00:00"]);
    assert_eq!(lines(&site, "SELECT incident_id, cause FROM incidents"), ["NOC-7,Fibre cut"]);
}

#[test]
fn jira_as_json() {
    let answer = r#"{"total": 2, "issues": [
        {"id": "1", "key": "NOC-1", "fields": {"created": "2026-05-21T20:04:00.000+0300", "resolution": null, "resolutiondate": null}},
        {"id": "2", "key": "NOC-2", "fields": {"created": "2026-05-22T10:00:00.000+0300", "resolution": {"name": "Done"},
            "resolutiondate": "2026-05-22T11:00:00.000+0300"}}]}"#;
    let site = loaded("incidents", answer, &["--set", "asset_id=L1"]);
    assert_eq!(
        lines(&site, "SELECT incident_id, restored_at FROM incidents ORDER BY 1"),
        ["NOC-1,", "NOC-2,2026-05-22T08:00:00"]
    );
}

#[test]
fn servicenow_by_label_and_by_field_name() {
    for header in ["Number,Opened,Resolved,Closed,Configuration item", "number,opened_at,resolved_at,closed_at,cmdb_ci"]
    {
        let rows = "INC1,2026-05-01 10:00:00,2026-05-01 11:00:00,2026-05-08 00:00:00,N1\n\
            INC2,2026-05-02 10:00:00,,2026-05-02 12:00:00,N2";
        let site = loaded("incidents", format!("{header}\n{rows}"), &[]);
        let found = lines(&site, "SELECT incident_id, asset_id, restored_at FROM incidents ORDER BY 1");
        assert_eq!(found, ["INC1,N1,2026-05-01T11:00:00", "INC2,N2,2026-05-02T12:00:00"]);
    }
}

#[test]
fn the_same_outage_as_logs_write_it() {
    let site = loaded("incidents", "asset_id,started_at,restored_at\nL1,2026-05-21T10:00Z,2026-05-21T11:30Z", &[]);
    for (log, flags) in [
        ("Line,Start,Duration (min)\nL1,2026-05-21 10:00,90", &[][..]),
        ("Лінія;Початок;Тривалість\nL1;21.05.2026 10:00;1 год 30 хв", &[]),
        ("Line,Start,Downtime\nL1,2026-05-21 10:00,1.5", &["--units", "duration=h"]),
        ("Line,Start date,Start time,End date,End time\nL1,5/21/2026,10:00 AM,5/21/2026,11:30 AM", &[]),
        ("Line,Date,Start time,End time\nL1,2026-05-21,10:00,11:30", &[]),
        (
            "D,T,Back\n2026-05-21,10:00,2026-05-21 11:30",
            &["--map", "started_at=D+T", "--map", "restored_at=Back", "--set", "asset_id=L1"],
        ),
    ] {
        let summary = load(&site, "incidents", log, flags);
        assert_has(&summary, &["restored_at", "0 added, 0 replaced, 1 unchanged"]);
    }
}

#[test]
fn doubtful_ends_are_refused() {
    assert_refused("incidents", "Line,Start,Duration\nL1,2026-05-21 10:00,90", &[], &["--units duration="]);
    assert_refused(
        "incidents",
        "Line,Start,End\nL1,2026-05-21 10:00,2026-05-21 09:00",
        &[],
        &["row 2", "before started_at"],
    );
}

#[test]
fn an_outage_can_end_in_the_repeated_hour() {
    let site =
        loaded("incidents", "Line,Start,End\nL1,2025-10-26 03:50,2025-10-26 03:10", &["--timezone", "Europe/Kyiv"]);
    assert_eq!(lines(&site, SPANS), ["L1,2025-10-26T00:50:00,2025-10-26T01:10:00"]);
}

#[test]
fn a_ticket_has_a_status_and_a_reopened_one_loses_its_end() {
    let header = "Number,Configuration item,Opened,Resolved,State,Resolution\n";
    let first = "INC1,L1,2026-05-01 10:00,2026-05-01 11:00,Closed,Fixed\n\
        INC2,L1,2026-05-02 10:00,2026-05-09 10:00,Canceled,\n\
        INC3,L1,2026-05-03 10:00,2026-05-03 11:00,Resolved,\n\
        INC4,L1,2026-05-04 10:00,,Closed,Duplicate\n\
        INC5,L1,2026-05-05 10:00,,Closed,\n";
    let site = loaded("incidents", [header, first].concat(), &[]);
    let second = "INC1,L1,2026-05-01 10:00,,In Progress,\nINC3,L1,2026-05-03 10:00,2026-05-03 11:00,Reopened,\n";
    assert_has(&load(&site, "incidents", [header, second].concat(), &[]), &["0 added, 2 replaced"]);
    let states = "SELECT status, restored_at FROM incidents ORDER BY incident_id";
    assert_eq!(lines(&site, states), ["open,", "cancelled,2026-05-09T10:00:00", "open,", "cancelled,", "closed,"]);
    load(&site, "incidents", "Ticket,Site,Start,End\nINC1,L1,2026-05-01 10:00,2026-05-01 12:00", &[]);
    assert_eq!(lines(&site, states)[0], "closed,2026-05-01T12:00:00");
}

#[test]
fn a_type_says_what_is_planned() {
    let log = "Ticket,Site,Type,Start,End\nT1,N1,Planned,2025-05-14 01:00,2025-05-14 06:00\n\
        T2,N1,Unplanned,2025-06-14 00:30,2025-06-14 01:00";
    for flags in [&[][..], &["--map", "planned=Type"]] {
        let site = loaded("incidents", log, flags);
        assert_eq!(lines(&site, "SELECT planned FROM incidents ORDER BY incident_id"), ["true", "false"]);
    }
}

#[test]
fn each_import_of_a_log_is_recorded_with_the_days_declared() {
    let log = "Site,Start,End\nN1,2025-05-14 01:00,2025-05-14 06:00";
    let site = loaded("incidents", log, &[]);
    load(&site, "incidents", "Site,Start,End", &["--covers", "2024-01-01..2025-01-01"]);
    load(&site, "incidents", log, &["--covers", "2025-01-01..2026-01-01", "--dry-run"]);
    let found = lines(&site, "SELECT log_id, covers_from, covers_to FROM incident_logs ORDER BY 1");
    assert_eq!(found, ["input,,", "input 2024-01-01..2025-01-01,2024-01-01,2025-01-01"]);
    site.fails(2, &["import", "incidents", "input", "--covers", "2025-01-01..2025-01-01"]);
    site.fails(2, &["import", "nodes", "input", "--covers", "2025-01-01..2026-01-01"]);
}
