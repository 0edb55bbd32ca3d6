//! One POST, and what its answer means.

use std::time::Duration;

use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, RETRY_AFTER};
use reqwest::{Certificate, Client, Response, StatusCode, Url, redirect};
use serde_json::Value;

use crate::settings::Type;
use crate::{Failure, ReceiverSettings, Secret, text};

const TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_ANSWER_BYTES: usize = 64 << 10;
const TELEGRAM_URL: &str = "https://api.telegram.org";
const ALERTS_PATH: &str = "/api/v2/alerts";

pub(crate) struct Endpoint {
    service: Type,
    client: Client,
    url: Url,
    headers: HeaderMap,
    login: Option<(String, Secret)>,
}

impl Endpoint {
    pub(crate) fn new(settings: &ReceiverSettings) -> Result<Self, String> {
        let (service, mut token) = (settings.r#type, settings.token()?);
        let address = settings.url()?.or_else(|| (service == Type::Telegram).then(|| Secret(TELEGRAM_URL.into())));
        let url = Url::parse(address.ok_or("set `url` or `url_file`")?.0.trim()).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut url = url.ok_or("the address must be an http:// or https:// address")?;
        let base = url.path().trim_end_matches('/').to_owned();
        match service {
            Type::Alertmanager => url.set_path(&format!("{}{ALERTS_PATH}", base.trim_end_matches(ALERTS_PATH))),
            Type::Telegram => {
                let token = token.take().ok_or("set the bot's `token` or `token_file`")?;
                url.set_path(&format!("{base}/bot{}/sendMessage", token.0.trim()));
            }
            _ => {}
        }

        let mut headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static("application/json"))]);
        let bearer = token.map(|token| (AUTHORIZATION.to_string(), Secret(format!("Bearer {}", token.0))));
        for (name, value) in settings.headers.clone().into_iter().flatten().chain(bearer) {
            let (Ok(header), Ok(mut value)) = (HeaderName::try_from(&name), HeaderValue::try_from(value.0)) else {
                return Err(format!("the header {name:?} has a character that HTTP does not allow"));
            };
            value.set_sensitive(true);
            headers.insert(header, value);
        }

        // A redirect would turn the POST into a GET, which succeeds without delivering anything.
        let mut client = Client::builder().timeout(TIMEOUT).redirect(redirect::Policy::none());
        // A proxy's loopback is not ours.
        if matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            client = client.no_proxy();
        }
        if let Some(pem) = settings.authority()? {
            let roots = Certificate::from_pem_bundle(&pem).map_err(|error| format!("ca_file: {}", cause(error)))?;
            client =
                roots.into_iter().fold(client.tls_built_in_root_certs(false), |c, root| c.add_root_certificate(root));
        }
        Ok(Self { service, client: client.build().map_err(cause)?, url, headers, login: settings.login()? })
    }

    pub(crate) fn media_type(&self) -> &str {
        self.headers[CONTENT_TYPE].to_str().unwrap_or_default()
    }

    pub(crate) async fn post(&self, body: impl Into<reqwest::Body>) -> Result<(), Failure> {
        let host = self.url.host_str().unwrap_or_default();
        let mut request = self.client.post(self.url.clone()).headers(self.headers.clone()).body(body);
        if let Some((username, password)) = &self.login {
            request = request.basic_auth(username, Some(&password.0));
        }
        let response = request.send().await;
        let response = response.map_err(|error| Failure::new(format!("no answer from {host}: {}", cause(error))))?;
        let mut status = response.status();
        let asked_s = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        let answer = start_of(response).await;
        // Teams' older connectors tell of throttling in the body of a 200.
        if self.service == Type::Teams && answer.contains("HTTP error 429") {
            status = StatusCode::TOO_MANY_REQUESTS;
        }
        if status.is_success() {
            return Ok(());
        }
        let json: Value = serde_json::from_str(&answer).unwrap_or_default();
        // Any other answer might repeat the address.
        let detail = match self.service {
            Type::Slack if answer.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_') => {
                Some(answer.as_str())
            }
            Type::Telegram if status == StatusCode::BAD_REQUEST => json["description"].as_str(),
            Type::Alertmanager if status == StatusCode::BAD_REQUEST => json.as_str(),
            _ => None,
        };
        let detail =
            detail.filter(|detail| !detail.is_empty()).map(|detail| format!(" ({})", text::clipped(detail, 200)));
        Err(Failure {
            reason: text::one_line(&format!("{host} answered {status}{}", detail.unwrap_or_default())),
            retry_after: asked_s.or(json["parameters"]["retry_after"].as_u64()).map(Duration::from_secs),
            is_about_content: matches!(status.as_u16(), 400 | 409 | 413 | 422),
        })
    }
}

async fn start_of(mut response: Response) -> String {
    let mut bytes = Vec::new();
    while bytes.len() < LONGEST_ANSWER_BYTES
        && let Ok(Some(chunk)) = response.chunk().await
    {
        bytes.extend_from_slice(&chunk);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The innermost cause, which is the one that says something.
fn cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}
