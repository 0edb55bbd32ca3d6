//! A reading's own time.

use groundwatch_schemas::Value;
use groundwatch_values::time::{self, is_reset_clock};
use groundwatch_values::zone::Zone;

use super::json::Json;
use crate::time::{DAY_US, SECOND_US};

/// 1980-01-01. No device has older history.
const EARLIEST_US: i64 = 315_532_800 * SECOND_US;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub(super) at_us: i64,
    /// Days since 1970, if a date was given alone.
    pub(super) day: Option<i32>,
}

impl Stamp {
    pub(super) fn read(json: &Json<'_>, format: Option<&str>, zone: Zone, received_us: i64) -> Result<Self, String> {
        let instant = |at_us| Self { at_us, day: None };
        let written = |stamp: time::Stamp| Self {
            at_us: stamp.instant(zone, received_us),
            day: stamp.clock.is_none().then_some(stamp.day),
        };
        let stamp = match (json, format) {
            (Json::Int(epoch), None) => Some(instant(time::whole_epoch_micros(*epoch))),
            (Json::Float(epoch), None) => Some(instant(time::epoch_micros(*epoch))),
            (Json::Text(text), None) => match (text.trim().parse::<i64>(), json.as_number()) {
                (Ok(epoch), _) => Some(instant(time::whole_epoch_micros(epoch.into()))),
                (_, Some(epoch)) => epoch.is_finite().then(|| instant(time::epoch_micros(epoch))),
                _ => time::parse(text.trim(), None).ok().map(written),
            },
            (Json::Int(digits), Some(format)) => time::formatted(&digits.to_string(), format).map(written),
            (Json::Text(text), Some(format)) => time::formatted(text.trim(), format).map(written),
            _ => None,
        };
        stamp.ok_or_else(|| match format {
            Some(format) => format!("{json} is not a time like {format:?}"),
            None => {
                format!("{json} is not an RFC 3339 time or an epoch in s, ms, µs or ns; give the mapping its `format`")
            }
        })
    }

    /// A date alone is written by a person or an archive, not by a clock.
    pub(super) fn is_of_reset_clock(self) -> bool {
        is_reset_clock(self.at_us) && self.day.is_none()
    }

    pub(super) fn check(self, received_us: i64) -> Result<Self, String> {
        let fault = match self.at_us {
            ..EARLIEST_US => "before 1980",
            at_us if at_us > received_us + DAY_US => "more than a day in the future",
            _ => return Ok(self),
        };
        Err(format!("{} is {fault}; check the device's clock", Value::Time(self.at_us)))
    }
}

/// What to add to the times of a reset clock in one batch, so that the newest is the time of receipt.
///
/// `None` if the batch is true history, which it shows by other times of long ago.
pub(super) fn shift_us(stamps: impl Iterator<Item = Stamp>, received_us: i64) -> Option<i64> {
    let (reset, others): (Vec<Stamp>, Vec<Stamp>) = stamps.partition(|stamp| stamp.is_of_reset_clock());
    let is_history = others.iter().any(|stamp| (EARLIEST_US..received_us - 365 * DAY_US).contains(&stamp.at_us));
    reset.iter().map(|stamp| received_us - stamp.at_us).min().filter(|_| !is_history)
}
