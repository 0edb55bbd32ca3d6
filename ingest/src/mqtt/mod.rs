//! The link to the broker: one persistent session, kept up through any number of connections.
//!
//! It uses rumqttc's packets under a loop of its own. rumqttc's event loop makes a system call for every
//! acknowledgement and holds a whole payload of any size; this one acknowledges a group in one write, and lets an
//! oversize payload pass by.

mod broker;
mod connection;
mod frames;
mod inbox;
mod wire;

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

pub(crate) use self::broker::Broker;
use self::connection::{Connection, Failure};
use self::inbox::Inbox;
use self::wire::{Hello, Refusal};
use crate::alarms::Outbox;
use crate::collector::Input;
use crate::journal::Purpose;
use crate::monitor::Status;
use crate::settings::{IngestSettings, Protocol};
use crate::time::Backoff;
use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A connection that ends sooner than this does not count as a recovery.
const STEADY: Duration = Duration::from_secs(15);

/// A session's name, and what it carries in each direction.
pub(crate) struct Subscription {
    pub(crate) client_id: String,
    pub(crate) purpose: Purpose,
    pub(crate) filters: Vec<String>,
    /// Filters of earlier settings, which the session may still have.
    pub(crate) stale_filters: Vec<String>,
    /// An earlier process subscribed under this name.
    pub(crate) had_session: bool,
    pub(crate) alarms: Arc<Outbox>,
}

pub(crate) struct Link {
    broker: Arc<Broker>,
    protocol: Protocol,
    keep_alive: Duration,
    session_expiry: Duration,
    subscription: Subscription,
    inbox: Inbox,
    status: Arc<Status>,
    /// Called when the subscriptions are first granted. Before that, a refusal ends the ingester.
    on_first_subscribed: Option<Box<dyn FnOnce() + Send + Sync>>,
}

impl Link {
    pub(crate) fn new(
        broker: Arc<Broker>,
        settings: &IngestSettings,
        subscription: Subscription,
        collector: Sender<Input>,
        status: Arc<Status>,
        on_first_subscribed: impl FnOnce() + Send + Sync + 'static,
    ) -> Self {
        Self {
            broker,
            protocol: settings.protocol,
            keep_alive: Duration::from_secs(settings.keep_alive_s.into()),
            session_expiry: Duration::from_secs(u64::from(settings.session_expiry_days) * 86_400),
            inbox: Inbox::new(collector, subscription.purpose),
            subscription,
            status,
            on_first_subscribed: Some(Box::new(on_first_subscribed)),
        }
    }

    /// Keeps the link up until `stop`, or until the broker says something that trying again cannot mend.
    pub(crate) async fn run(mut self, stop: CancellationToken) -> Result<()> {
        let (mut backoff, mut brief_connections) = (Backoff::up_to(LONGEST_PAUSE), 0);
        loop {
            let failure = match stop.run_until_cancelled(self.connect()).await {
                None => return Ok(()),
                Some(Err(failure)) => failure,
                Some(Ok(connection)) => {
                    let start = Instant::now();
                    let failure = self.serve(connection, &stop).await;
                    brief_connections += 1;
                    if start.elapsed() > STEADY {
                        (backoff, brief_connections) = (Backoff::up_to(LONGEST_PAUSE), 0);
                    }
                    let Some(failure) = failure else { return Ok(()) };
                    failure
                }
            };
            let Some(words) = self.judge(failure)? else { return Ok(()) };
            let pause = backoff.pause();
            tracing::warn!("{words}; trying again in {pause:.1?}");
            // Not every broker says why it drops a client.
            if brief_connections == 3 {
                let id = &self.subscription.client_id;
                tracing::error!(
                    "the broker keeps dropping us; is another ingester or client using the client id {id}?"
                );
                brief_connections += 1;
            }
            stop.run_until_cancelled(tokio::time::sleep(pause)).await;
        }
    }

    async fn connect(&self) -> Result<Connection, Failure> {
        let hello = Hello {
            client_id: &self.subscription.client_id,
            login: self.broker.login().map_err(io::Error::other)?,
            keep_alive: self.keep_alive,
            session_expiry: self.session_expiry,
        };
        let opening = async { Connection::open(self.broker.connect().await?, self.protocol, hello).await };
        let (mut connection, session_present) = timeout(CONNECT_TIMEOUT, opening).await.map_err(io::Error::from)??;
        if !session_present && (self.on_first_subscribed.is_none() || self.subscription.had_session) {
            tracing::warn!("the broker has lost our session, and with it whatever was published while we were away");
        }
        connection.subscribe(&self.subscription);
        Ok(connection)
    }

    /// `None` after a clean stop.
    async fn serve(&mut self, mut connection: Connection, stop: &CancellationToken) -> Option<Failure> {
        let Self { broker, subscription, inbox, status, on_first_subscribed, .. } = self;
        let subscription = &*subscription;
        let set_up = |up| {
            if subscription.purpose != Purpose::Watch {
                status.connected.store(up, Relaxed);
            }
            if subscription.purpose != Purpose::Store {
                status.listening.store(up, Relaxed);
            }
        };
        let mut on_subscribed = || {
            set_up(true);
            if let Some(first) = on_first_subscribed.take() {
                first();
            }
            tracing::info!(
                "subscribed to {} at {broker} as {}",
                subscription.filters.join(", "),
                subscription.client_id
            );
        };
        let outcome = stop.run_until_cancelled(connection.serve(inbox, subscription, &mut on_subscribed)).await;
        set_up(false);
        if outcome.is_none() {
            // Whatever goes wrong now only makes the broker send some messages again.
            let _ = timeout(CLOSE_TIMEOUT, connection.close(inbox, subscription)).await;
        }
        drop(connection);
        inbox.forget_ids();
        inbox.drain().await;
        outcome.and_then(Result::err)
    }

    /// The failure in words if it is worth another try, and `None` if the ingester is ending anyway.
    fn judge(&mut self, failure: Failure) -> Result<Option<String>> {
        let (broker, id) = (&self.broker, &self.subscription.client_id);
        let refusal = match failure {
            Failure::NoJournal => return Ok(None),
            Failure::Io(error) if error.get_ref().is_some_and(|cause| cause.is::<rustls::Error>()) => format!(
                "TLS with {broker} failed: {error}. Check that ingest.ca_file signed the broker's certificate, that \
                 this names the host, and whether the broker wants ingest.cert_file and ingest.key_file"
            ),
            Failure::Io(error) => return Ok(Some(format!("no connection to the broker at {broker}: {error}"))),
            Failure::Refused(Refusal::ForNow(code)) => return Ok(Some(format!("{broker} is not ready ({code})"))),
            Failure::Refused(Refusal::Protocol) if self.protocol == Protocol::V5 => {
                self.protocol = Protocol::V311;
                return Ok(Some(format!("{broker} does not speak MQTT 5, so 3.1.1 will be used")));
            }
            Failure::Refused(Refusal::Protocol) => format!("{broker} refused MQTT 3.1.1; set ingest.protocol = \"5\""),
            Failure::Refused(Refusal::Login) => format!(
                "{broker} refused the login: not authorized, or a wrong user name or password. \
                 Check ingest.username, and GROUNDWATCH_INGEST_PASSWORD or ingest.password_file"
            ),
            Failure::Refused(Refusal::Other(code)) => format!("{broker} refused the client {id} ({code})"),
            Failure::Subscription { filter, reason } => format!(
                "{broker} refused the subscription to {filter} ({reason}). \
                 Let this user read it, or change the topics in the settings"
            ),
            Failure::TakenOver if self.subscription.purpose == Purpose::Watch => {
                let words =
                    "another machine watches this group's alarms too; set alarms.enabled = false on all but one";
                return Ok(Some(words.into()));
            }
            Failure::TakenOver => {
                let words = format!("the client id {id} at {broker}, and the broker gave it our session");
                return Err(Error::AlreadyRunning(words));
            }
        };
        // Settings that have worked are not at fault, and an ingester that waits is back when the broker is mended.
        if self.on_first_subscribed.is_some() { Err(Error::Refused(refusal)) } else { Ok(Some(refusal)) }
    }
}
