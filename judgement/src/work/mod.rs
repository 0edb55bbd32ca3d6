//! The work list: what each night's facts call for, joined to what earlier nights listed and what people did.

mod action;
mod ground;
mod item;
mod lines;
mod steel;
#[cfg(test)]
mod tests;
mod track;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use chrono::NaiveDate;

pub use self::action::Action;
pub use self::item::{Entry, Event, Item, State, WorkId, bring_up_to_date};
use crate::rows;

/// The step of work_items.sql.
pub fn track(inputs: &[RecordBatch], as_of: NaiveDate, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let [earlier, log, nodes, outages, lines, causes, restorations, sections] = inputs else {
        return Err(rows::wrong_inputs("work_items"));
    };
    let nodes: Vec<ground::Node> = rows::read(nodes)?;
    let mut needs: Vec<_> = nodes.iter().flat_map(|node| node.needs(as_of)).collect();
    needs.extend(rows::read::<lines::Outage>(outages)?.iter().map(|outage| outage.need(as_of)));
    needs.extend(lines::cut_too_often(&rows::read(lines)?, &rows::read(causes)?, as_of));
    needs.extend(rows::read::<lines::Restoration>(restorations)?.iter().filter_map(|region| region.need(as_of)));
    needs.extend(rows::read::<steel::Section>(sections)?.iter().flat_map(|section| section.needs(as_of)));
    let items = track::next(rows::read(earlier)?, needs, &nodes, &rows::read(log)?, as_of);
    rows::write(&items, schema)
}
