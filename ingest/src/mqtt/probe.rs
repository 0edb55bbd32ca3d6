//! Short connections without a session, which try something out.

use std::io;
use std::time::Duration;

use tokio::time::timeout;

use super::Broker;
use super::connection::{Connection, Failure};
use super::wire::{Control, Grant, Hello, Outgoing};
use crate::alarms::{self, Alarm};
use crate::settings::Protocol;
use crate::time::now_us;

const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// How much later than the plain message the shared one may come.
const SHARED_DELAY: Duration = Duration::from_secs(2);

async fn open(broker: &Broker, mut protocol: Protocol) -> Result<Connection, Failure> {
    // Every broker must take an id of 23 letters and digits.
    let client_id = format!("groundwatchtry{:09x}", now_us() & 0xf_ffff_ffff);
    let hello = Hello { client_id: &client_id, keep_alive: Duration::from_secs(60), session_expiry: None };
    Connection::open(broker, &mut protocol, hello).await
}

async fn next_control(connection: &mut Connection) -> Result<Control, Failure> {
    let frame = timeout(ANSWER_TIMEOUT, connection.next_frame()).await.map_err(io::Error::from)??;
    Ok(Control::read(frame, connection.protocol)?)
}

async fn close(mut connection: Connection) {
    connection.writer.queue(Outgoing::Disconnect);
    let _ = timeout(ANSWER_TIMEOUT, connection.writer.send()).await;
}

/// `false` if a broker of MQTT 3.1.1 delivers a message to a plain subscription and none to a shared one.
pub(super) async fn may_share(broker: &Broker, client_id: &str) -> bool {
    let [shared, plain] = ["shared", "plain"].map(|kind| format!("groundwatch/{client_id}-{kind}/share-probe"));
    let outcome = try_sharing(broker, &shared, &plain).await;
    outcome.unwrap_or_else(|_| {
        tracing::warn!(
            "cannot tell whether {broker} has shared subscriptions; without them nothing is stored. \
             To have it checked, let this user read and publish groundwatch/+/share-probe"
        );
        true
    })
}

async fn try_sharing(broker: &Broker, shared: &str, plain: &str) -> Result<bool, Failure> {
    let mut connection = open(broker, Protocol::V311).await?;
    for (id, filter) in [(1, format!("$share/probe/{shared}")), (2, plain.into())] {
        connection.writer.queue(Outgoing::Subscribe(id, &filter));
        if !matches!(next_control(&mut connection).await?, Control::SubAck(_, Grant::AtLeastOnce | Grant::AtMostOnce)) {
            return Err(Failure::Subscription(filter));
        }
    }
    for topic in [shared, plain] {
        connection.writer.queue(Outgoing::Publish(None, topic.into(), Vec::new()));
    }
    let mut has_plain = false;
    let shares = loop {
        match timeout(if has_plain { SHARED_DELAY } else { ANSWER_TIMEOUT }, connection.next_frame()).await {
            Err(_) if has_plain => break false,
            frame => match frame.map_err(io::Error::from)??.publish(Protocol::V311)? {
                Some(publish) if publish.topic == shared.as_bytes() => break true,
                publish => has_plain |= publish.is_some(),
            },
        }
    };
    close(connection).await;
    Ok(shares)
}

/// Publishes one alarm, or says in words why the broker did not take it.
pub(crate) async fn publish_once(broker: &Broker, protocol: Protocol, alarm: &Alarm) -> Result<(), String> {
    let mut connection = open(broker, protocol).await.map_err(|failure| failure.describe(broker))?;
    let id = (!connection.welcome.is_qos_0_only).then_some(1);
    connection.writer.queue(Outgoing::Publish(id, alarms::topic(alarm), alarm.json()));
    if id.is_none() {
        connection.writer.queue(Outgoing::Ping);
    }
    let answer = next_control(&mut connection).await;
    close(connection).await;
    let reason = match answer {
        Ok(Control::PubAck(_, Some(reason))) => reason,
        Ok(Control::Disconnect(failure)) | Err(failure) => failure.describe(broker),
        Ok(_) => return Ok(()),
    };
    Err(format!("{broker} refused the alarm ({reason}); let this user publish to groundwatch/+/alarm"))
}
