//! Alarms: the rules that raise and clear them, what they remember, and their delivery.

mod courier;
mod fleet;
mod log;
mod outbox;
mod rules;
#[cfg(test)]
mod tests;
mod watch;

use std::fmt::Write;

pub(crate) use groundwatch_notify::{Alarm, Kind, State};
use groundwatch_schemas::Value;

#[cfg(test)]
pub(crate) use self::courier::Courier;
pub(crate) use self::courier::deliver;
pub(crate) use self::fleet::Fleet;
pub(crate) use self::log::{AlarmLog, LOG_SUFFIX};
pub(crate) use self::outbox::{BROKER, Outbox, Pass, Queued, Routes};
pub(crate) use self::rules::Limits;
pub(crate) use self::watch::{CHECKPOINT, Mode, Watch};

/// An id from a payload may hold characters that would split the topic, or make the broker drop the link.
pub(crate) fn topic(alarm: &Alarm) -> String {
    let mut topic = String::from("groundwatch/");
    for c in alarm.node_id.chars() {
        let is_noncharacter = matches!(c, '\u{fdd0}'..='\u{fdef}') || c as u32 & 0xfffe == 0xfffe;
        if "/+#".contains(c) || c.is_control() || is_noncharacter {
            for byte in c.to_string().bytes() {
                let _ = write!(topic, "%{byte:02X}");
            }
        } else {
            topic.push(c);
        }
    }
    topic + "/alarm"
}

/// The row of `alarms`.
pub(crate) fn cells(alarm: &Alarm) -> Vec<(&'static str, Value)> {
    vec![
        ("node_id", Value::Text(alarm.node_id.clone())),
        ("kind", Value::Text(alarm.kind.name().into())),
        ("ts", Value::Time(alarm.ts.timestamp_micros())),
        ("state", Value::Text(alarm.state.name().into())),
        ("resistance_ohm", alarm.resistance_ohm.map_or(Value::Null, Value::Float)),
        ("norm_ohm", Value::Float(alarm.norm_ohm)),
        ("message", Value::Text(alarm.message.clone())),
    ]
}

/// Whether ingesters publish on this topic themselves.
pub(crate) fn is_own_topic(topic: &str) -> bool {
    let start = topic.strip_suffix("/alarm").or_else(|| topic.strip_suffix("/share-probe"));
    start.and_then(|start| start.strip_prefix("groundwatch/")).is_some_and(|id| !id.contains('/'))
}
