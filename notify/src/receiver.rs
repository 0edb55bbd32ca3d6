//! A place that messages go to: which it takes, how many at once, and in what form.

use std::fmt;
use std::time::Duration;

use chrono::Utc;
use serde_json::{Value, json};

use crate::email::Mailer;
use crate::forms::{self, Chat};
use crate::http::Endpoint;
use crate::settings::Type;
use crate::template::Template;
use crate::{Alarm, Digest, Failure, Invalid, Kind, ReceiverSettings, text};

/// In `kinds`, beside the kinds of alarm.
const DIGEST: &str = "digest";
const MOST_PER_POST: usize = 1000;
const MOST_PER_MAIL: usize = 10_000;

enum Channel {
    Alertmanager(Endpoint),
    Chat(Endpoint, Chat),
    Email(Mailer),
    Webhook { endpoint: Endpoint, template: Option<Box<Template>>, group: bool },
}

pub struct Receiver {
    name: String,
    kinds: Option<Vec<String>>,
    regions: Option<Vec<String>>,
    channel: Channel,
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Receiver {
    /// Checks the settings and reads the files that they name. Nothing is contacted.
    pub fn all<'a>(settings: impl IntoIterator<Item = &'a ReceiverSettings>) -> Result<Vec<Self>, Invalid> {
        let mut all: Vec<Self> = Vec::new();
        for settings in settings {
            let name = settings.name();
            if all.iter().any(|other| other.name == name) {
                return Err(Invalid(format!("two receivers are called {name:?}; give each its own `name`")));
            }
            all.push(Self::new(settings).map_err(|reason| Invalid(format!("in the receiver {name:?}, {reason}")))?);
        }
        Ok(all)
    }

    fn new(settings: &ReceiverSettings) -> Result<Self, String> {
        settings.check_keys()?;
        let name = settings.name();
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || " ._-".contains(c)) {
            return Err("a name may have only letters, digits, spaces and . _ -".into());
        }
        if let Some(kind) = settings.kinds.iter().flatten().find(|kind| *kind != DIGEST && Kind::named(kind).is_none())
        {
            return Err(format!("the kind {kind:?} is not one of {}, {DIGEST}", Kind::ALL.map(Kind::name).join(", ")));
        }
        if [&settings.kinds, &settings.regions].into_iter().flatten().any(Vec::is_empty) {
            return Err("an empty list of kinds or regions lets nothing through; leave it out to take all".into());
        }
        let channel = match settings.r#type {
            Type::Email => Channel::Email(Mailer::new(settings)?),
            Type::Alertmanager => Channel::Alertmanager(Endpoint::new(settings)?),
            Type::Slack => Channel::Chat(Endpoint::new(settings)?, Chat::Slack),
            Type::Teams => Channel::Chat(Endpoint::new(settings)?, Chat::Teams),
            Type::Telegram => {
                let chat_id = settings.chat_id.clone().ok_or("set `chat_id`")?;
                Channel::Chat(Endpoint::new(settings)?, Chat::Telegram(chat_id))
            }
            Type::Webhook => {
                let endpoint = Endpoint::new(settings)?;
                let template = settings.template.as_ref().map(|source| Template::new(&source.0, endpoint.media_type()));
                let template = template.transpose()?.map(Box::new);
                Channel::Webhook { endpoint, template, group: settings.group.unwrap_or(false) }
            }
        };
        Ok(Self { name: name.into(), kinds: settings.kinds.clone(), regions: settings.regions.clone(), channel })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The regions that it is limited to, if any.
    pub fn regions(&self) -> &[String] {
        self.regions.as_deref().unwrap_or_default()
    }

    pub fn takes(&self, alarm: &Alarm) -> bool {
        allows(&self.kinds, alarm.kind.name()) && allows(&self.regions, alarm.region_or_unassigned())
    }

    /// A receiver that is limited to some regions takes only their own digests.
    pub fn takes_digest(&self, digest: &Digest) -> bool {
        allows(&self.kinds, DIGEST)
            && digest.region.as_ref().map_or(self.regions.is_none(), |region| allows(&self.regions, region))
    }

    /// The most alarms that one message can ever hold.
    pub fn most_per_message(&self) -> usize {
        match &self.channel {
            Channel::Webhook { group: false, .. } => 1,
            Channel::Webhook { .. } | Channel::Alertmanager(_) => MOST_PER_POST,
            Channel::Email(_) => MOST_PER_MAIL,
            Channel::Chat(..) => usize::MAX,
        }
    }

    /// How many of the first of these alarms go into the next message.
    pub fn batch_len(&self, alarms: &[Alarm]) -> usize {
        match &self.channel {
            Channel::Chat(_, chat) => text::batch_len(alarms, chat.limit_bytes()),
            _ => alarms.len().min(self.most_per_message()),
        }
    }

    /// The least pause between two messages. Telegram takes 20 a minute in a group, and the other chats more.
    pub fn pause(&self) -> Duration {
        match &self.channel {
            Channel::Chat(..) | Channel::Email(_) => Duration::from_secs(3),
            Channel::Webhook { group: true, .. } => Duration::from_secs(1),
            Channel::Webhook { .. } | Channel::Alertmanager(_) => Duration::ZERO,
        }
    }

    /// How often it must be told again of the alarms that are still raised. Alertmanager forgets them in a restart.
    pub fn reminder_interval(&self) -> Option<Duration> {
        matches!(self.channel, Channel::Alertmanager(_)).then_some(Duration::from_secs(60))
    }

    /// Makes one try at one message. Pass at least one alarm, and at most [`Self::batch_len`].
    pub async fn send(&self, alarms: &[Alarm]) -> Result<(), Failure> {
        match &self.channel {
            Channel::Alertmanager(endpoint) => {
                let alerts: Value = alarms.iter().map(|alarm| forms::alert(alarm, Utc::now())).collect();
                endpoint.post(alerts.to_string()).await
            }
            Channel::Chat(endpoint, chat) => {
                endpoint.post(chat.body(&text::chat(alarms, chat.limit_bytes())).to_string()).await
            }
            Channel::Email(mailer) => mailer.send(&text::subject(alarms), &text::lines(alarms), &[]).await,
            Channel::Webhook { endpoint, template, group } => match (template, alarms) {
                (Some(template), _) => endpoint.post(template.alarms(alarms).map_err(Failure::about_content)?).await,
                (None, [alarm]) if !group => endpoint.post(alarm.json()).await,
                (None, _) => endpoint.post(json!({ "alarms": alarms }).to_string()).await,
            },
        }
    }

    /// Makes one try.
    pub async fn send_digest(&self, digest: &Digest) -> Result<(), Failure> {
        match &self.channel {
            Channel::Alertmanager(endpoint) => endpoint.post(json!([forms::digest_alert(digest)]).to_string()).await,
            Channel::Chat(endpoint, chat) => {
                let whole = format!("{}\n{}", text::one_line(&digest.subject), digest.text.trim_end());
                endpoint.post(chat.body(&text::clipped(whole.trim(), chat.limit_bytes())).to_string()).await
            }
            Channel::Email(mailer) => mailer.send(&digest.subject, &digest.text, &digest.attachments).await,
            Channel::Webhook { endpoint, template: Some(template), .. } => {
                endpoint.post(template.digest(digest).map_err(Failure::about_content)?).await
            }
            Channel::Webhook { endpoint, .. } => endpoint.post(forms::digest(digest).to_string()).await,
        }
    }
}

fn allows(filter: &Option<Vec<String>>, value: &str) -> bool {
    filter.as_ref().is_none_or(|allowed| allowed.iter().any(|one| one.to_lowercase() == value.to_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::State;

    const URL: &str = "http://127.0.0.1:9/s3cret";

    fn build(settings: Value) -> Result<Vec<Receiver>, Invalid> {
        Receiver::all(&serde_json::from_value::<Vec<ReceiverSettings>>(settings).unwrap())
    }

    #[test]
    fn filters_go_by_kind_and_region() {
        let settings = json!([{"type": "slack", "url": URL, "kinds": ["silent", "digest"], "regions": ["North"]}]);
        let receiver = build(settings).unwrap().remove(0);
        let takes = |kind, region: Option<&str>| {
            let alarm = Alarm::new("N".into(), kind, State::Raised, Utc::now(), 4.0, String::new());
            receiver.takes(&Alarm { region: region.map(Into::into), ..alarm })
        };
        assert!(takes(Kind::Silent, Some("north")));
        assert!(
            !takes(Kind::OverNorm, Some("North")) && !takes(Kind::Silent, Some("South")) && !takes(Kind::Silent, None)
        );
        let whole = Digest::new("", "");
        assert!(!receiver.takes_digest(&whole));
        assert!(receiver.takes_digest(&Digest { region: Some("North".into()), ..whole }));
    }

    #[test]
    fn wrong_settings_are_named_without_their_secrets() {
        let mail = "smtp://127.0.0.1:9";
        for (settings, expected) in [
            (json!([{"type": "slack"}]), "set `url`"),
            (json!([{"type": "slack", "url_file": URL}]), "`url_file`"),
            (json!([{"type": "slack", "url": "ftp://127.0.0.1/s3cret"}]), "http://"),
            (json!([{"type": "slack", "url": URL}, {"type": "slack", "url": URL}]), "its own `name`"),
            (json!([{"type": "slack", "url": URL, "kinds": ["open"]}]), "not one of open_circuit"),
            (json!([{"type": "teams", "url": URL, "to": []}]), "takes no `to`"),
            (json!([{"type": "telegram", "url": URL, "chat_id": 1}]), "`token`"),
            (json!([{"type": "webhook", "url": URL, "headers": {"X": "s3cret\n"}}]), "header \"X\""),
            (
                json!([{"type": "email", "url": mail, "tls": false, "username": "u", "password": "s3cret"}]),
                "without TLS",
            ),
            (json!([{"type": "email", "url": mail, "tls": false, "from": "nobody"}]), "not an e-mail address"),
        ] {
            let error = build(settings).unwrap_err().to_string();
            assert!(error.contains(expected) && !error.contains("s3cret"), "{error}");
        }
    }
}
