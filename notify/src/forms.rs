//! The JSON that each service takes.

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::settings::ChatId;
use crate::{Alarm, Digest, Kind, State, text};

/// How long Alertmanager keeps an alert firing unless it is sent again. With its default of five minutes, a stopped
/// ingester would look like mended faults.
const ALERT_LIFETIME: TimeDelta = TimeDelta::days(1);

#[derive(Debug)]
pub(crate) enum Chat {
    Slack,
    Teams,
    Telegram(ChatId),
}

impl Chat {
    /// Slack advises 4,000 characters and Telegram takes 4,096. Teams takes 28 KB with the card around the text.
    pub(crate) fn limit_bytes(&self) -> usize {
        if matches!(self, Self::Teams) { 8000 } else { 4000 }
    }

    pub(crate) fn body(&self, text: &str) -> Value {
        match self {
            // Even without mrkdwn, Slack reads <…> as a link or a mention.
            Self::Slack => json!({
                "text": text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
                "mrkdwn": false,
                "unfurl_links": false,
            }),
            // A TextBlock is Markdown, and a TextRun is not.
            Self::Teams => {
                let block = |(index, line): (usize, &str)| {
                    let weight = if index == 0 { "Bolder" } else { "Default" };
                    json!({"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line, "weight": weight}]})
                };
                let blocks: Vec<Value> = text.lines().filter(|line| !line.is_empty()).enumerate().map(block).collect();
                json!({"type": "message", "attachments": [{
                    "contentType": "application/vnd.microsoft.card.adaptive",
                    "contentUrl": null,
                    "content": {"type": "AdaptiveCard", "version": "1.2", "body": blocks},
                }]})
            }
            // Outside preformatted text, Telegram turns @names, /commands and addresses into links.
            Self::Telegram(chat_id) => json!({
                "chat_id": chat_id,
                "text": text,
                "entities": [{"type": "pre", "offset": 0, "length": text.encode_utf16().count()}],
                "link_preview_options": {"is_disabled": true},
            }),
        }
    }
}

/// An alert of Alertmanager's API v2. The labels identify it, so they hold nothing that changes with a reading.
pub(crate) fn alert(alarm: &Alarm, now: DateTime<Utc>) -> Value {
    let time = |time: DateTime<Utc>| Value::from(time.to_rfc3339_opts(SecondsFormat::Millis, true));
    let mut alert = json!({
        "labels": {
            "alertname": alarm.kind.name(),
            "service": "groundwatch",
            "node_id": alarm.node_id,
            "region": alarm.region_or_unassigned(),
            "severity": alarm.kind.severity(),
        },
        "annotations": {"summary": format!("{}: {}", text::site(alarm), alarm.message)},
        // A device's clock may be ahead, and an alert that ends in the future is still firing.
        "startsAt": time(alarm.ts.min(now)),
    });
    match alarm.state {
        State::Cleared => alert["endsAt"] = time(alarm.ts.min(now)),
        State::Raised if alarm.kind == Kind::Test => {}
        State::Raised => alert["endsAt"] = time(now + ALERT_LIFETIME),
    }
    alert
}

/// A digest as an alert, which Alertmanager resolves by itself.
pub(crate) fn digest_alert(digest: &Digest) -> Value {
    let mut labels = json!({"alertname": "digest", "service": "groundwatch", "severity": "info"});
    if let Some(region) = &digest.region {
        labels["region"] = region.as_str().into();
    }
    json!({"labels": labels, "annotations": {"summary": digest.subject, "description": digest.text}})
}

/// What a webhook without a template gets.
pub(crate) fn digest(digest: &Digest) -> Value {
    let Digest { subject, text, region, data, .. } = digest;
    json!({"kind": "digest", "subject": subject, "text": text, "region": region, "data": data})
}
