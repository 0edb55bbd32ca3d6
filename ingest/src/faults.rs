//! What is wrong with devices' messages, counted for the table `device_faults`.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use groundwatch_schemas::Value;

use crate::decode::row::{PRECIP, Row};

/// Each kind is logged at most this often.
const LOG_INTERVAL: Duration = Duration::from_secs(60);
/// Rain that never lessens over this many messages, and sums to this much, is taken for a running total.
const STEADY_MESSAGES: u32 = 10;
const STEADY_SUM_MM: f64 = 100.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FlawKind {
    BadField,
    ResetClock,
    RunningTotal,
    RejectedMessage,
}

impl FlawKind {
    fn name(self) -> &'static str {
        ["bad_field", "reset_clock", "running_total", "rejected_message"][self as usize]
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Flaw {
    pub(crate) kind: FlawKind,
    pub(crate) field: &'static str,
    pub(crate) detail: String,
}

#[derive(Default)]
struct Tally {
    count: i64,
    last_us: i64,
    detail: String,
}

/// A station's run of amounts that did not fall.
#[derive(Default)]
struct Run {
    last_mm: f64,
    sum_mm: f64,
    messages: u32,
}

#[derive(Default)]
pub(crate) struct DeviceFaults {
    tallies: HashMap<(String, FlawKind, &'static str), Tally>,
    logged: HashMap<FlawKind, Instant>,
    runs: HashMap<String, Run>,
}

impl DeviceFaults {
    pub(crate) fn count(&mut self, device: &str, Flaw { kind, field, detail }: Flaw, received_us: i64) {
        // Rejects have a log line of their own.
        if kind != FlawKind::RejectedMessage && self.logged.get(&kind).is_none_or(|at| at.elapsed() > LOG_INTERVAL) {
            self.logged.insert(kind, Instant::now());
            tracing::warn!("from {device:?}, {field}: {detail}. The table `device_faults` lists all");
        }
        let tally = self.tallies.entry((device.into(), kind, field)).or_default();
        *tally = Tally { count: tally.count + 1, last_us: received_us, detail };
    }

    /// Marks a row of `weather` whose rain looks like a running total.
    pub(crate) fn check_amount(&mut self, row: &mut Row) {
        let Value::Float(mm) = row.values[PRECIP] else { return };
        if mm == 0.0 {
            self.runs.remove(row.id());
            return;
        }
        let run = self.runs.entry(row.id().into()).or_default();
        if mm < run.last_mm {
            *run = Run::default();
        }
        *run = Run { last_mm: mm, sum_mm: run.sum_mm + mm, messages: run.messages.saturating_add(1) };
        if run.messages >= STEADY_MESSAGES && run.sum_mm >= STEADY_SUM_MM {
            let detail = format!(
                "{mm} mm, and no fall in {} messages, looks like a running total, but each is stored as new rain. \
                 If it is one, set `counter = true` for the column in its mapping",
                run.messages
            );
            row.flaws.push(Flaw { kind: FlawKind::RunningTotal, field: "precip_mm", detail });
        }
    }

    /// The rows for what was counted since the last call.
    pub(crate) fn take(&mut self) -> Vec<Vec<(&'static str, Value)>> {
        let rows = self.tallies.drain().map(|((device, kind, field), tally)| {
            vec![
                ("device_id", Value::Text(device)),
                ("ts", Value::Time(tally.last_us)),
                ("fault", Value::Text(kind.name().into())),
                ("field", Value::Text(field.into())),
                ("count", Value::Int(tally.count)),
                ("detail", Value::Text(tally.detail)),
            ]
        });
        rows.collect()
    }
}
