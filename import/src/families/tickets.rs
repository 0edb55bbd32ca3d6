//! Exports of Zabbix, ServiceNow and Jira. Most of their headers are plain aliases; these are the exceptions.

use super::{Family, cell};
use crate::header::Headers;
use crate::plan::{Source, Target};

pub(super) fn recognise(headers: &Headers) -> Option<Family> {
    let has_all = |groups: &[&[&str]]| groups.iter().all(|names| headers.has(names));
    if has_all(&[
        &["host", "узелсети", "вузолмережі"],
        &["time", "время", "час"],
        &["problem", "проблема", "recoverytime"],
    ]) {
        Some(Family::Zabbix)
    } else if has_all(&[&["issuekey", "key"], &["created", "fieldscreated"]]) {
        Some(Family::Jira)
    } else if has_all(&[&["number", "sysid"], &["opened", "openedat", "syscreatedon", "cmdbci", "configurationitem"]]) {
        Some(Family::ServiceNow)
    } else {
        None
    }
}

pub(super) fn map(family: Family, headers: &Headers, target: &mut Target) {
    // Each system counts a duration for tickets that are still open, so it never stands in for an empty end.
    target.fields.retain(|field| !(field.fallback && matches!(field.source, Source::AfterStart { .. })));
    // Jira repeats a header for each value of a list; the first value stands for the ticket.
    for field in target.fields.clone() {
        if let Source::Twins(cells) = field.source {
            target.remove(field.column.name);
            cells.into_iter().for_each(|cell| target.add(field.column.name, Source::Cell(cell)));
        }
    }
    match family {
        Family::ServiceNow => {
            target.offer("incident_id", cell(headers, &["number", "sysid"]));
            let closed = headers.find(&["closed", "closedat"]).filter(|at| !target.cells().any(|used| used == *at));
            target.add("restored_at", closed.map(Source::Cell));
            target.offer("asset_id", cell(headers, &["businessservice", "service", "location"]));
        }
        Family::Jira => {
            target.put("incident_id", cell(headers, &["issuekey", "key"]));
            target.offer("asset_id", cell(headers, &["components", "component"]));
        }
        _ => {}
    }
}
