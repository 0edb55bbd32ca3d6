//! Alarms: the rules that raise and clear them, what they remember, and their delivery.

mod outbox;
mod rules;
#[cfg(test)]
mod tests;
mod watch;
mod webhook;

use std::fmt::Write;

use groundwatch_schemas::Value;
use serde::{Deserialize, Serialize};

pub(crate) use self::outbox::{Outbox, Outboxes};
pub(crate) use self::rules::Limits;
pub(crate) use self::watch::{CHECKPOINT, Fleet, Watch};
pub(crate) use self::webhook::Webhook;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    OpenCircuit,
    NearNorm,
    OverNorm,
    StepChange,
    Silent,
}

impl Kind {
    const ALL: [Self; 5] = [Self::OpenCircuit, Self::NearNorm, Self::OverNorm, Self::StepChange, Self::Silent];

    fn name(self) -> &'static str {
        ["open_circuit", "near_norm", "over_norm", "step_change", "silent"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Raised,
    #[default]
    Cleared,
}

impl State {
    fn name(self) -> &'static str {
        ["raised", "cleared"][self as usize]
    }
}

/// A change of state. Its JSON is what subscribers and the webhook get.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Alarm {
    pub(crate) node_id: String,
    pub(crate) kind: Kind,
    pub(crate) state: State,
    pub(crate) ts: chrono::DateTime<chrono::Utc>,
    pub(crate) resistance_ohm: Option<f64>,
    pub(crate) norm_ohm: f64,
    pub(crate) message: String,
}

impl Alarm {
    /// An id from a payload may hold characters that would split the topic, or make the broker drop the link.
    pub(crate) fn topic(&self) -> String {
        let mut topic = String::from("groundwatch/");
        for c in self.node_id.chars() {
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

    pub(crate) fn json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("an alarm is plain data")
    }

    /// The row of `alarms`.
    pub(crate) fn cells(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("node_id", Value::Text(self.node_id.clone())),
            ("kind", Value::Text(self.kind.name().into())),
            ("ts", Value::Time(self.ts.timestamp_micros())),
            ("state", Value::Text(self.state.name().into())),
            ("resistance_ohm", self.resistance_ohm.map_or(Value::Null, Value::Float)),
            ("norm_ohm", Value::Float(self.norm_ohm)),
            ("message", Value::Text(self.message.clone())),
        ]
    }
}

pub(crate) fn is_alarm_topic(topic: &str) -> bool {
    topic.strip_suffix("/alarm").and_then(|rest| rest.strip_prefix("groundwatch/")).is_some_and(|id| !id.contains('/'))
}
