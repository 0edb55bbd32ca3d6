//! What is sent: alarms and digests.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

/// What an alarm is about, the most urgent first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    OpenCircuit,
    OverNorm,
    StepChange,
    Rejected,
    Silent,
    NearNorm,
    /// Sent by hand, to try a receiver.
    Test,
}

impl Kind {
    pub const ALL: [Self; 7] =
        [Self::OpenCircuit, Self::OverNorm, Self::StepChange, Self::Rejected, Self::Silent, Self::NearNorm, Self::Test];

    pub fn name(self) -> &'static str {
        ["open_circuit", "over_norm", "step_change", "rejected", "silent", "near_norm", "test"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub(crate) fn severity(self) -> &'static str {
        match self {
            Self::OpenCircuit | Self::OverNorm => "critical",
            Self::StepChange | Self::Rejected | Self::Silent | Self::NearNorm => "warning",
            Self::Test => "info",
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Raised,
    #[default]
    Cleared,
}

impl State {
    pub fn name(self) -> &'static str {
        ["raised", "cleared"][self as usize]
    }
}

/// A change of state. Its JSON is what MQTT subscribers and webhooks get.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alarm {
    pub node_id: String,
    pub kind: Kind,
    pub state: State,
    pub ts: DateTime<Utc>,
    pub resistance_ohm: Option<f64>,
    pub norm_ohm: f64,
    pub message: String,
    /// What people call the site.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
}

impl Alarm {
    pub fn new(node_id: String, kind: Kind, state: State, ts: DateTime<Utc>, norm_ohm: f64, message: String) -> Self {
        Self { node_id, kind, state, ts, resistance_ohm: None, norm_ohm, message, name: None, region: None }
    }

    pub fn json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("an alarm is plain data")
    }

    /// The region under which results list the node.
    pub(crate) fn region_or_unassigned(&self) -> &str {
        self.region.as_deref().unwrap_or("unassigned")
    }
}

/// A short report in plain text.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Digest {
    pub subject: String,
    pub text: String,
    /// Set if it covers one region alone.
    pub region: Option<String>,
    /// The same as facts, for webhooks.
    pub data: serde_json::Value,
    /// Only e-mail carries these.
    pub attachments: Vec<Attachment>,
}

impl Digest {
    pub fn new(subject: impl Into<String>, text: impl Into<String>) -> Self {
        let data = serde_json::Value::Null;
        Self { subject: subject.into(), text: text.into(), region: None, data, attachments: Vec::new() }
    }
}

#[derive(Debug, Clone)]
pub struct Attachment {
    pub(crate) file_name: String,
    pub(crate) media_type: String,
    pub(crate) bytes: Vec<u8>,
}

impl Attachment {
    pub fn new(file_name: impl Into<String>, media_type: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { file_name: file_name.into(), media_type: media_type.into(), bytes: bytes.into() }
    }
}
