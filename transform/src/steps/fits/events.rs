//! The table `ground_events`: each node's history, as rows.

use arrow::array::{BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::levels::{Began, Level, OpenSpell, Outlier};

use super::column;
use crate::{StepContext, histories};

enum Event<'a> {
    Level(&'a Level),
    Outlier(&'a Outlier),
    Open(&'a OpenSpell),
}

impl Event<'_> {
    fn day_and_kind(&self) -> (i32, &'static str) {
        match self {
            Self::Level(Level { first_day, began: Began::FirstReading, .. }) => (*first_day, "first_reading"),
            Self::Level(Level { first_day, began: Began::Renewal, .. }) => (*first_day, "renewal"),
            Self::Level(Level { first_day, began: Began::Step { .. }, .. }) => (*first_day, "step"),
            Self::Outlier(outlier) => (outlier.day, "outlier"),
            Self::Open(spell) => (spell.first_day, "open"),
        }
    }

    fn level(&self) -> Option<&Level> {
        if let Self::Level(level) = self { Some(level) } else { None }
    }

    fn size_and_previous_day(&self) -> Option<(f64, i32)> {
        if let Began::Step { size, previous_day } = self.level()?.began { Some((size, previous_day)) } else { None }
    }

    fn counts_as_ohm(&self) -> Option<f64> {
        if let Self::Outlier(outlier) = self { outlier.counts_as_ohm } else { None }
    }

    fn closed_on(&self) -> Option<i32> {
        if let Self::Open(spell) = self { spell.closed_on } else { None }
    }
}

pub(super) fn run(context: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [nodes, days, renewals] = inputs else { return internal_err!("ground_events takes three statements") };
    let nodes = histories::read(nodes, days, renewals, &context.assumptions.parameters)?;
    let (mut ids, mut events) = (Vec::new(), Vec::new());
    for node in &nodes {
        events.extend(node.history.levels.iter().map(Event::Level));
        events.extend(node.history.outliers.iter().map(Event::Outlier));
        events.extend(node.history.open_spells.iter().map(Event::Open));
        ids.resize(events.len(), node.node_id.as_str());
    }
    Ok(RecordBatch::try_from_iter([
        ("node_id", column::<StringArray, _, _>(&ids, |id| Some(*id))),
        ("day", column::<Date32Array, _, _>(&events, |event| Some(event.day_and_kind().0))),
        ("kind", column::<StringArray, _, _>(&events, |event| Some(event.day_and_kind().1))),
        ("life", column::<Int64Array, _, _>(&events, |event| Some(event.level()?.life as i64))),
        ("size", column::<Float64Array, _, _>(&events, |event| Some(event.size_and_previous_day()?.0))),
        ("previous_day", column::<Date32Array, _, _>(&events, |event| Some(event.size_and_previous_day()?.1))),
        ("sharp", column::<BooleanArray, _, _>(&events, |event| Some(event.level()?.is_sharp()))),
        ("counts_as_ohm", column::<Float64Array, _, _>(&events, Event::counts_as_ohm)),
        ("closed_on", column::<Date32Array, _, _>(&events, Event::closed_on)),
    ])?)
}
