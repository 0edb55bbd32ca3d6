//! Trying out the settings: what the mappings make of a message, and whether the receivers can be reached.

use std::fmt::Write;

use chrono::Utc;
use groundwatch_store::Store;

use crate::alarms::{Alarm, BROKER, Fleet, Kind, Mode, State, Watch};
use crate::buffer::Target;
use crate::decode::Outcome;
use crate::decode::row::Row;
use crate::faults::FlawKind;
use crate::journal::Message;
use crate::mqtt::{self, Broker};
use crate::reload::Rules;
use crate::time::now_us;
use crate::{Config, Error, Result};

/// Says in words what an ingester would do with a message. The store is only read, for the nodes' norms.
pub async fn explain(store: &Store, config: &Config, topic: &str, payload: &[u8]) -> Result<String> {
    let Rules { decoder, limits, routes } = Rules::new(config)?;
    let mut watch = Watch::new(limits, Fleet::read(store).await?, None);
    let message = Message::new(topic, payload, now_us());
    let mut lines: Vec<String> = decoder
        .applying(topic)
        .map(|(filter, target)| format!("The mapping of {filter} to {} applies.", target.table().name))
        .collect();
    if lines.is_empty() {
        let filters = decoder.filters(&Target::READINGS).exact.join(", ");
        return Ok(format!("No mapping matches the topic, so it would not be collected. The filters are {filters}."));
    }
    decoder.decode(&message, None, &mut Row::default(), &mut |outcome| match outcome {
        Outcome::Row(target, row) => {
            lines.push(describe(target, row));
            if target == Target::Grounding && config.alarms.enabled {
                for alarm in watch.read(&row.values, message.received_us, Mode::Judge) {
                    let (kind, state) = (alarm.kind.name(), alarm.state.name());
                    let receivers = Some(routes.names_for(&alarm).join(", ")).filter(|names| !names.is_empty());
                    let receivers = receivers.unwrap_or_else(|| "no receiver".into());
                    lines.push(format!("Alarm {kind} {state}, for {receivers}: {}.", alarm.message));
                }
            }
        }
        Outcome::Reject(reject) => lines.push(format!("Rejected: {}.", reject.reason)),
        Outcome::Ignored => lines.push("Ignored: it has none of the mapped values.".into()),
    });
    Ok(lines.join("\n"))
}

fn describe(target: Target, row: &Row) -> String {
    let table = target.table();
    let mut text = match row.is_contact {
        true => "No row, for want of a resistance, but it clears open_circuit:".into(),
        false => format!("A row of {}:", table.name),
    };
    let cells = table.columns.iter().zip(&row.values).enumerate().filter(|(_, (_, value))| !value.is_null());
    for (index, (column, value)) in cells {
        let remark = match column.name {
            "ts" if !row.has_own_time => " (the time of receipt)",
            _ if row.totals.contains(&index) => " (a running total, of which the rise is stored)",
            _ => "",
        };
        let _ = write!(text, "\n  {} = {value}{remark}", column.name);
    }
    for flaw in &row.flaws {
        let outcome = if flaw.kind == FlawKind::BadField { " is left out" } else { "" };
        let _ = write!(text, "\n  {}{outcome}: {}", flaw.field, flaw.detail);
    }
    text
}

/// Sends an alarm of the kind `test` to the broker and to every receiver, whatever their filters; or only to the
/// receiver of one name. Gives each one's name, with the reason if it failed.
pub async fn send_test_alarm(config: &Config, only: Option<&str>) -> Result<Vec<(String, Result<(), String>)>> {
    let routes = Rules::new(config)?.routes;
    let message = "this is a test, and nothing is wrong".into();
    let alarm = Alarm::new("test".into(), Kind::Test, State::Raised, Utc::now(), config.model.norm_ohm, message);
    let is_chosen = |name: &str| only.is_none_or(|only| only == name);
    let mut outcomes = Vec::new();
    if routes.publish && config.ingest.broker.is_some() && is_chosen(BROKER) {
        let mut outcome = Ok(());
        for broker in Broker::all(&config.ingest)? {
            outcome = Box::pin(mqtt::publish_once(&broker, config.ingest.protocol, &alarm)).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcomes.push((BROKER.into(), outcome));
    }
    for receiver in routes.receivers.iter().filter(|receiver| is_chosen(receiver.name())) {
        let outcome = Box::pin(receiver.send(std::slice::from_ref(&alarm))).await;
        outcomes.push((receiver.name().into(), outcome.map_err(|failure| failure.reason)));
    }
    match only {
        _ if !outcomes.is_empty() => Ok(outcomes),
        Some(name) => Err(Error::Settings(format!("no receiver is called {name:?}"))),
        None => Err(Error::Settings("there is nowhere to send it; add an [[alarms.receiver]] to the settings".into())),
    }
}
