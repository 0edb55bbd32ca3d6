//! The downtime of each outage.

use std::ops::Range;

use arrow::array::RecordBatch;
use datafusion::common::internal_err;
use datafusion::error::Result;
use groundwatch_models::incidents::AssetKind;
use groundwatch_models::incidents::damages::share_downtime;
use groundwatch_models::spans::Spans;
use groundwatch_schemas::Columns;

use super::{Covered, Table, Time, runs_of, spans};
use crate::StepContext;

struct Piece {
    /// The row of its outage.
    row: usize,
    span: Range<Time>,
    down_since: Time,
}

pub(super) fn share(_: &StepContext, inputs: &[RecordBatch]) -> Result<RecordBatch> {
    let [rows, coverage] = inputs else { return internal_err!("share_downtime takes two statements") };
    let covered = Covered::read(coverage)?;
    let (ids, assets, classes) = (rows.texts("span_id")?, rows.texts("asset_id")?, rows.texts("cause_class")?);
    let (kinds, regions, planned) = (rows.texts("asset_kind")?, rows.texts("region")?, rows.flags("planned")?);
    let (given, service) = (spans(rows, "started_at", "ends_at")?, spans(rows, "installed_at", "retired_at")?);

    let mut pieces = Vec::new();
    for asset in runs_of(rows, "asset_id")?.into_iter().filter(|asset| !asset.is_empty()) {
        let first = asset.start;
        let (windows, outages): (Vec<usize>, Vec<usize>) = asset.partition(|&row| planned.value(row));
        let counted = covered
            .of(AssetKind::named(kinds.value(first)), regions.value(first))
            .intersection(&Spans::from(service[first].clone()))
            .difference(&windows.iter().map(|&row| given[row].clone()).collect());
        let mut previous: Option<Range<Time>> = None;
        for (place, share) in share_downtime(&Vec::from_iter(outages.iter().map(|&row| given[row].clone()))) {
            for span in counted.within(share) {
                let down_since = previous.filter(|down| down.end == span.start).map_or(span.start, |down| down.start);
                previous = Some(down_since..span.end);
                pieces.push(Piece { row: outages[place], span, down_since });
            }
        }
    }

    let mut table = Table::new(&pieces);
    table.text("span_id", |piece| Some(ids.value(piece.row)));
    table.text("asset_id", |piece| Some(assets.value(piece.row)));
    table.text("asset_kind", |piece| Some(kinds.value(piece.row)));
    table.text("region", |piece| Some(regions.value(piece.row)));
    table.text("cause_class", |piece| Some(classes.value(piece.row)));
    table.time("started_at", |piece| Some(piece.span.start));
    table.time("ends_at", |piece| Some(piece.span.end));
    table.time("down_since", |piece| Some(piece.down_since));
    table.finish()
}
