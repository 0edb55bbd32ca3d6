//! Sends alarms and digests to Alertmanager, Slack, Teams, Telegram, e-mail and webhooks.
//!
//! A [`Receiver`] makes one try at one message. Queues and retries are the caller's. Callers pass plain text, and each
//! form escapes it. No error shows more of an address than its host, since the rest is often a token.

mod email;
mod forms;
mod http;
mod message;
mod receiver;
mod settings;
mod template;
mod text;

use std::time::Duration;

pub use message::{Alarm, Attachment, Digest, Kind, State};
pub use receiver::Receiver;
pub use settings::{ReceiverSettings, Secret};

/// A receiver's settings are wrong.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(String);

/// Why a message was not delivered.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{reason}")]
#[non_exhaustive]
pub struct Failure {
    pub reason: String,
    /// How long the receiver asks to be left alone.
    pub retry_after: Option<Duration>,
    /// The receiver objects to this message, and may take another.
    pub is_about_content: bool,
}

impl Failure {
    pub fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), retry_after: None, is_about_content: false }
    }

    pub fn about_content(reason: impl Into<String>) -> Self {
        Self { is_about_content: true, ..Self::new(reason) }
    }
}
