//! The incident log as evidence: its damages, the time that it covers, and the downtime of assets and channels.

mod channels;
mod coverage;
mod damages;
mod downtime;

use std::collections::HashMap;
use std::ops::Range;

use arrow::array::{RecordBatch, TimestampMicrosecondArray};
use chrono::{DateTime, Utc};
use datafusion::error::Result;
use groundwatch_models::incidents::AssetKind;
use groundwatch_models::spans::Spans;
use groundwatch_schemas::Columns;

use super::Step;
use super::services::{Table, cell};

pub(super) const STEPS: &[Step] = &[
    Step { name: "merge_tickets", run: damages::merge },
    Step { name: "find_log_coverage", run: coverage::find },
    Step { name: "share_downtime", run: downtime::share },
    Step { name: "replay_channels", run: channels::replay },
];

type Time = DateTime<Utc>;

fn time(times: &TimestampMicrosecondArray, row: usize) -> Option<Time> {
    DateTime::from_timestamp_micros(cell(times, row)?)
}

/// Each row's span between two columns. NULL leaves a side open.
fn spans(rows: &RecordBatch, start: &str, end: &str) -> Result<Vec<Range<Time>>> {
    let (starts, ends) = (rows.times(start)?, rows.times(end)?);
    let span = |row| time(&starts, row).unwrap_or(Time::MIN_UTC)..time(&ends, row).unwrap_or(Time::MAX_UTC);
    Ok((0..rows.num_rows()).map(span).collect())
}

/// The rows of each run of equal ids.
fn runs_of(rows: &RecordBatch, id: &str) -> Result<Vec<Range<usize>>> {
    Ok(arrow::compute::partition(&[std::sync::Arc::new(rows.texts(id)?)])?.ranges())
}

impl<'a, Row> Table<'a, Row> {
    fn time(&mut self, name: &'static str, cell: impl Fn(&'a Row) -> Option<Time>) {
        self.add::<TimestampMicrosecondArray, _>(name, &|row| Some(cell(row)?.timestamp_micros()));
    }
}

/// The covered rows of `log_coverage`, by kind of asset and region.
struct Covered(HashMap<(AssetKind, String), Spans<Time>>);

impl Covered {
    fn read(rows: &RecordBatch) -> Result<Self> {
        let (kinds, regions) = (rows.texts("asset_kind")?, rows.texts("region")?);
        let mut groups = HashMap::<_, Vec<_>>::new();
        for (row, span) in spans(rows, "started_at", "ends_at")?.into_iter().enumerate() {
            groups.entry((AssetKind::named(kinds.value(row)), regions.value(row).to_owned())).or_default().push(span);
        }
        Ok(Self(groups.into_iter().map(|(group, spans)| (group, spans.into_iter().collect())).collect()))
    }

    fn of(&self, kind: AssetKind, region: &str) -> Spans<Time> {
        self.0.get(&(kind, region.to_owned())).cloned().unwrap_or_default()
    }
}
