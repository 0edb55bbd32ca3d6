//! `/metrics` for Prometheus, and `/health`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use crate::monitor::Status;
use crate::{Error, Result};

/// Listens on `HOST:PORT`. A port alone means loopback.
pub(crate) async fn listen(address: &str) -> Result<TcpListener> {
    let port_alone = address.trim_start_matches(':').parse::<u16>();
    let full = port_alone.map_or_else(|_| address.into(), |port| format!("127.0.0.1:{port}"));
    if full.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
        return Err(Error::Settings(format!("the metrics address \"{address}\" is not like 127.0.0.1:9464")));
    }
    let listener = TcpListener::bind(&full).await.map_err(Error::io(format!("serve metrics on {full}")))?;
    if let Ok(bound) = listener.local_addr() {
        tracing::info!("metrics are at http://{bound}/metrics");
    }
    Ok(listener)
}

pub(crate) async fn serve(listener: TcpListener, status: Arc<Status>) {
    let routes =
        Router::new().route("/metrics", get(metrics)).route("/health", get(health)).route("/healthz", get(health));
    if let Err(error) = axum::serve(listener, routes.with_state(status)).await {
        tracing::error!("metrics are no longer served: {error}");
    }
}

async fn health(State(status): State<Arc<Status>>) -> (StatusCode, String) {
    let (trouble, backlogs) = (status.trouble(), status.outbox.backlogs());
    let code = if trouble.is_some() { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::OK };
    let mut page = format!(
        "{}\nreconnects: {}\nlast message: {:.0} s ago\nundelivered alarms: {}\n",
        trouble.as_deref().unwrap_or("ok"),
        status.reconnects.load(Relaxed),
        status.last_message_age_s(),
        backlogs.iter().map(|backlog| backlog.alarms).sum::<usize>()
    );
    for backlog in backlogs.into_iter().filter(|backlog| backlog.alarms > 0) {
        let reason = backlog.failing.map(|(_, reason)| format!(" ({reason})")).unwrap_or_default();
        page += &format!("  for {}: {}{reason}\n", backlog.receiver, backlog.alarms);
    }
    (code, page)
}

async fn metrics(State(status): State<Arc<Status>>) -> impl IntoResponse {
    let counts = *status.counts();
    let mut registry = Registry::with_prefix("groundwatch_ingest");
    for (name, help, count) in [
        ("received", "Messages made durable in the journal", counts.messages),
        ("stored", "Readings committed to the store, repeats included", counts.stored),
        ("rejected", "Messages and elements of arrays set aside in rejects", counts.rejected),
        ("ignored", "Messages without values, under ignore_empty", counts.ignored),
        ("alarms", "Alarms raised and cleared", counts.alarms),
        ("bad_fields", "Fields left out of readings that were stored", counts.bad_fields),
        ("reset_clocks", "Readings from a device whose clock was reset", counts.reset_clocks),
        ("reconnects", "Connections to a broker after the first", status.reconnects.load(Relaxed)),
    ] {
        registry.register(name, help, ConstCounter::new(count));
    }
    let lag = ConstGauge::new(status.lag_s());
    registry.register("lag_seconds", "Age of the oldest acknowledged message that is not yet in the store", lag);
    let age = ConstGauge::new(status.last_message_age_s());
    registry.register("last_message_age_seconds", "Time since the last message, or since the start", age);
    let (by_receiver, mut undelivered) = (Family::<Vec<(&str, String)>, Gauge>::default(), 0);
    for backlog in status.outbox.backlogs() {
        undelivered += backlog.alarms as i64;
        by_receiver.get_or_create(&vec![("receiver", backlog.receiver)]).set(backlog.alarms as i64);
    }
    registry.register("undelivered_alarms", "Alarms that wait, once for each receiver", ConstGauge::new(undelivered));
    registry.register("receiver_backlog", "Alarms that wait for one receiver", by_receiver);
    for (name, help, holds) in [
        ("connected", "1 while subscribed to the broker", status.is_connected()),
        ("healthy", "1 while /health answers 200", status.trouble().is_none()),
    ] {
        registry.register(name, help, ConstGauge::new(i64::from(holds)));
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to a string cannot fail");
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}
