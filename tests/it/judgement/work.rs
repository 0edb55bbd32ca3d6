//! `work`: an action from its opening to its close.

use serde_json::json;

use super::{CLIMATE, import_readings, labels, readings, work_list};
use crate::support::Site;

#[test]
fn an_action_is_kept_assigned_snoozed_done_and_comes_back() {
    let site = Site::with_settings(CLIMATE);
    assert!(site.fails(1, &["work", "list"]).contains("groundwatch run"));
    site.import("nodes", "node_id,region,name\nhigh,r,Hill\nbotched,r,Mill\nopen,r,Ford");
    import_readings(
        &site,
        &[
            readings("high", Some(8.0), "2025-01-01", "2025-02-20"),
            readings("high", Some(2.5), "2025-02-20", "2025-03-10"),
            readings("botched", Some(6.0), "2025-01-01", "2025-03-10"),
            readings("open", Some(3.0), "2025-01-01", "2025-01-30"),
            readings("open", None, "2025-01-30", "2025-03-01"),
            readings("open", Some(3.0), "2025-03-01", "2025-03-10"),
        ],
    );
    assert!(site.fails(3, &["run", "--as-of", "2025-02-01", "--check"]).contains("open circuit: open"));
    let first = work_list(&site);
    assert_eq!(labels(&first), ["open repair_open_circuit", "high improve_electrode", "botched improve_electrode"]);

    site.ok(&["work", "assign", "high", "--to", "north crew", "--note", "bring rods", "--on", "2025-02-01"]);
    site.ok(&["work", "snooze", "open", "--until", "2025-02-12", "--on", "2025-02-01"]);
    assert!(site.fails(1, &["work", "done", "Hill"]).contains("Did you mean \"high\""));
    assert!(site.fails(1, &["work", "done", "high", "--action", "excavate"]).contains("listed for improve_electrode"));
    site.fails(2, &["work", "snooze", "high", "--until", "2025-01-01"]);
    let shown = site.ok(&["work", "list", "--owner", "North crew"]);
    assert!(shown.contains("high (Hill)") && shown.contains("bring rods") && !shown.contains("botched"), "{shown}");

    site.ok(&["run", "--as-of", "2025-02-10", "--check"]);
    let second = work_list(&site);
    assert_eq!(labels(&second), ["high improve_electrode", "botched improve_electrode", "open repair_open_circuit"]);
    assert_eq!([&second[0]["state"], &second[0]["owner"], &second[2]["state"]], ["assigned", "north crew", "snoozed"]);
    for column in ["work_id", "opened_on", "due_on"] {
        assert_eq!([&second[2][column], &second[0][column]], [&first[0][column], &first[1][column]]);
    }
    site.ok(&["run", "--as-of", "2025-02-10", "--full"]);
    assert_eq!(work_list(&site), second);

    site.ok(&["work", "done", "high", "--on", "2025-02-15"]);
    site.ok(&["work", "reopen", "high", "--on", "2025-02-16", "--note", "not yet"]);
    site.ok(&["work", "done", "high", "--on", "2025-02-20"]);
    site.ok(&["work", "done", "botched", "--on", "2025-02-20"]);
    let renewals = site.sql("SELECT node_id, visited_on FROM electrode_visits WHERE renewed ORDER BY 1");
    assert_eq!(renewals, ["botched", "high"].map(|node| json!({"node_id": node, "visited_on": "2025-02-20"})));
    site.fails(3, &["run", "--as-of", "2025-02-28", "--check"]);
    let third = work_list(&site);
    assert_eq!(labels(&third), ["open repair_open_circuit", "botched improve_electrode"]);
    assert_eq!((&third[0]["state"], &third[0]["overdue"]), (&json!("open"), &json!(true)));
    assert_eq!(third[1]["work_id"], first[2]["work_id"]);
    assert!(third[1]["reason"].as_str().unwrap().starts_with("Came back: it was marked done on 2025-02-20"));

    site.ok(&["run", "--as-of", "2025-03-10"]);
    let finished = site.sql("SELECT asset_id, closed_by, round(before_ohm, 6) AS was, round(after_ohm, 6) AS now, downtime_saved_h > 0 AS saved FROM finished_work ORDER BY 1");
    let expected = [
        json!({"asset_id": "high", "closed_by": "done", "was": 8.0, "now": 2.5, "saved": true}),
        json!({"asset_id": "open", "closed_by": "itself", "was": null, "now": 3.0, "saved": true}),
    ];
    assert_eq!(finished, expected);
    let events =
        site.row("SELECT string_agg(event, ' ' ORDER BY entry_id) AS events FROM work_log WHERE asset_id = 'high'");
    assert_eq!(events["events"], "assigned done reopened done");

    // An earlier run keeps its list, and a run that looks back to its day gives it again.
    let then = site.ok(&[
        "sql",
        "--run",
        "2",
        "--format",
        "json",
        "SELECT *, asset_id || ' ' || action AS label FROM work_list ORDER BY rank",
    ]);
    assert_eq!(serde_json::from_str::<Vec<serde_json::Value>>(&then).unwrap(), second);
    site.ok(&["run", "--as-of", "2025-02-10"]);
    assert_eq!(work_list(&site), second);
}
