//! Alarms by HTTP POST.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, StatusCode, Url, redirect};

use super::{Alarm, Outbox};
use crate::settings::Secret;
use crate::time::Backoff;
use crate::{Error, Result};

/// An alarm that the receiver keeps refusing must not hold up the later ones for ever.
const TRIES_IF_REFUSED: u32 = 5;

pub(crate) struct Webhook {
    client: Client,
    url: Url,
}

impl Webhook {
    pub(crate) fn new(address: &Secret) -> Result<Self> {
        let url = Url::parse(&address.0).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| Error::Settings("alarms.webhook must be an http:// or https:// address".into()))?;
        // A redirect would turn the POST into a GET, which succeeds without delivering anything.
        let client = Client::builder().timeout(Duration::from_secs(10)).redirect(redirect::Policy::none()).build();
        Ok(Self { client: client.map_err(|error| Error::Settings(format!("alarms.webhook: {error}")))?, url })
    }

    /// Delivers the outbox in order, until the task is dropped.
    pub(crate) async fn deliver(self, outbox: Arc<Outbox>) {
        loop {
            match outbox.peek(0) {
                Some(alarm) => {
                    self.post(&alarm).await;
                    outbox.confirm();
                }
                None => outbox.added().await,
            }
        }
    }

    async fn post(&self, alarm: &Alarm) {
        // The rest of the address may be a token.
        let host = self.url.host_str().unwrap_or_default();
        let (mut backoff, mut refusals) = (Backoff::up_to(Duration::from_secs(60)), 0);
        loop {
            let request =
                self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json").body(alarm.json());
            let fault = match request.send().await.map(|response| response.status()) {
                Ok(status) if status.is_success() => return,
                Ok(status) => {
                    let passing = [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status);
                    refusals += u32::from(!passing && !status.is_server_error());
                    status.to_string()
                }
                Err(error) => {
                    let error = error.without_url();
                    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
                    causes.last().map(ToString::to_string).unwrap_or_default()
                }
            };
            if refusals == TRIES_IF_REFUSED {
                return tracing::error!(
                    "the webhook at {host} refuses an alarm of {} ({fault}); giving it up",
                    alarm.node_id
                );
            }
            let pause = backoff.pause();
            tracing::warn!("the webhook at {host} failed ({fault}); trying again in {pause:.1?}");
            tokio::time::sleep(pause).await;
        }
    }
}
