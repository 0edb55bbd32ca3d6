//! Exports of Campbell's loggers, Zabbix, ServiceNow and Jira. Most of their headers are plain aliases; these are the
//! exceptions.

use groundwatch_schemas::{Table, Value, tables};

use crate::header::Headers;
use crate::plan::{Source, Target};
use crate::source::Record;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Toa5,
    Zabbix,
    ServiceNow,
    Jira,
}

impl Family {
    pub(crate) fn recognise(table: &Table, headers: &Headers, above: &[&Record]) -> Option<Self> {
        if above.last().is_some_and(|row| row.cell(0) == "TOA5") {
            return Some(Self::Toa5);
        }
        recognise(headers).filter(|_| table.name == tables::INCIDENTS.name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Toa5 => "Campbell TOA5",
            Self::Zabbix => "Zabbix problems",
            Self::ServiceNow => "ServiceNow export",
            Self::Jira => "Jira export",
        }
    }

    /// Corrects and completes the sources that the headers' names gave.
    pub(crate) fn map(self, headers: &Headers, target: &mut Target) {
        match self {
            // In Campbell's programs a bare `T` is a soil probe's.
            Self::Toa5 => target.fields.retain(|f| !f.source.cells().iter().any(|at| headers[*at].plain_name() == "t")),
            _ => map(self, headers, target),
        }
    }

    /// The station that the lines above the header name.
    pub(crate) fn station(self, above: &[Record]) -> Option<Value> {
        let name = above.last().filter(|_| self == Self::Toa5)?.cell(1);
        (!name.is_empty()).then(|| Value::Text(name.into()))
    }
}

fn cell(headers: &Headers, names: &[&str]) -> Option<Source> {
    headers.find(names).map(Source::Cell)
}

fn recognise(headers: &Headers) -> Option<Family> {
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

fn map(family: Family, headers: &Headers, target: &mut Target) {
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
