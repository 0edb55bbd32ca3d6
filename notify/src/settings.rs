//! One `[[alarms.receiver]]` of the settings.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// Text that `Debug` does not show.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

impl Secret {
    /// The first line of a file.
    pub fn read(path: &Path) -> std::io::Result<Self> {
        let text = std::fs::read_to_string(path)?;
        Ok(Self(text.trim_start_matches('\u{feff}').lines().next().unwrap_or_default().into()))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Type {
    Alertmanager,
    Slack,
    Teams,
    Telegram,
    Email,
    Webhook,
}

impl Type {
    pub(crate) fn name(self) -> &'static str {
        ["alertmanager", "slack", "teams", "telegram", "email", "webhook"][self as usize]
    }
}

/// Telegram's chats have a number, or a name such as `@channel`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum ChatId {
    Number(i64),
    Name(String),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReceiverSettings {
    pub(crate) r#type: Type,
    pub(crate) name: Option<String>,
    pub(crate) kinds: Option<Vec<String>>,
    pub(crate) regions: Option<Vec<String>>,
    pub(crate) url: Option<Secret>,
    pub(crate) url_file: Option<PathBuf>,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) username: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) password_file: Option<PathBuf>,
    pub(crate) token: Option<Secret>,
    pub(crate) token_file: Option<PathBuf>,
    pub(crate) headers: Option<BTreeMap<String, Secret>>,
    pub(crate) template: Option<Secret>,
    pub(crate) group: Option<bool>,
    pub(crate) chat_id: Option<ChatId>,
    pub(crate) from: Option<String>,
    pub(crate) to: Option<Vec<String>>,
    pub(crate) tls: Option<bool>,
}

impl ReceiverSettings {
    /// A webhook that gets everything, each alarm as its own JSON.
    pub fn webhook(name: &str, url: &Secret) -> Self {
        let settings = serde_json::json!({"type": "webhook", "name": name, "url": url});
        serde_json::from_value(settings).expect("these are a webhook's keys")
    }

    pub(crate) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.r#type.name())
    }

    /// Refuses a key that this type would ignore.
    pub(crate) fn check_keys(&self) -> Result<(), String> {
        use Type::*;
        let keys: [(&str, bool, &[Type]); 9] = [
            ("template", self.template.is_some(), &[Webhook]),
            ("group", self.group.is_some(), &[Webhook]),
            ("chat_id", self.chat_id.is_some(), &[Telegram]),
            ("from", self.from.is_some(), &[Email]),
            ("to", self.to.is_some(), &[Email]),
            ("tls", self.tls.is_some(), &[Email]),
            ("username", self.username.is_some(), &[Email, Webhook, Alertmanager]),
            ("token", self.token.is_some() || self.token_file.is_some(), &[Telegram, Webhook, Alertmanager]),
            ("headers", self.headers.is_some(), &[Webhook, Alertmanager, Slack, Teams, Telegram]),
        ];
        match keys.iter().find(|(_, is_set, types)| *is_set && !types.contains(&self.r#type)) {
            Some((key, ..)) => Err(format!("the type {} takes no `{key}`", self.r#type.name())),
            None => Ok(()),
        }
    }

    pub(crate) fn url(&self) -> Result<Option<Secret>, String> {
        given_or_read("url", &self.url, &self.url_file)
    }

    pub(crate) fn token(&self) -> Result<Option<Secret>, String> {
        given_or_read("token", &self.token, &self.token_file)
    }

    pub(crate) fn login(&self) -> Result<Option<(String, Secret)>, String> {
        match (&self.username, given_or_read("password", &self.password, &self.password_file)?) {
            (Some(username), Some(password)) => Ok(Some((username.clone(), password))),
            (None, None) => Ok(None),
            _ => Err("a login needs both `username`, and `password` or `password_file`".into()),
        }
    }

    /// The private certificate authority, in PEM.
    pub(crate) fn authority(&self) -> Result<Option<Vec<u8>>, String> {
        let Some(path) = &self.ca_file else { return Ok(None) };
        match std::fs::read(path) {
            Ok(pem) if String::from_utf8_lossy(&pem).contains("BEGIN CERTIFICATE") => Ok(Some(pem)),
            Ok(_) => Err(format!("ca_file, {}, holds no certificate in PEM form", path.display())),
            Err(error) => Err(format!("cannot read ca_file, {}: {error}", path.display())),
        }
    }
}

fn given_or_read(key: &str, given: &Option<Secret>, file: &Option<PathBuf>) -> Result<Option<Secret>, String> {
    match (given, file) {
        (Some(_), Some(_)) => Err(format!("set `{key}` or `{key}_file`, not both")),
        // The path is not shown, since it may be the secret itself, put under the wrong key.
        (_, Some(path)) => {
            Secret::read(path).map(Some).map_err(|error| format!("cannot read the file named by `{key}_file`: {error}"))
        }
        (given, None) => Ok(given.clone()),
    }
}
