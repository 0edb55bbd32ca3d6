//! An MQTT broker inside the process, on loopback, and a publisher to it.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::Duration;

use anyhow::{Context, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::Packet;
use rumqttc::v5::{AsyncClient, Event, MqttOptions};
use serde_json::json;

use super::fleet::Message;

/// Starts a broker that lives until the process ends.
pub(super) async fn start() -> anyhow::Result<SocketAddr> {
    let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot listen on loopback")?.local_addr()?;
    let connections = json!({"connection_timeout_ms": 60_000, "max_payload_size": 1 << 20, "max_inflight_count": 100});
    let config = serde_json::from_value(json!({
        "id": 0,
        // The broker drops its oldest segment when it has this many, so they must hold all that the demo sends.
        "router": {"max_connections": 10, "max_outgoing_packet_count": 100, "max_segment_size": 16 << 20, "max_segment_count": 8},
        "v5": {"demo": {"name": "broker", "listen": address, "next_connection_delay_ms": 1, "connections": connections}},
    }))?;
    std::thread::spawn(move || rumqttd::Broker::new(config).start().is_ok());
    for _ in 0..600 {
        if tokio::net::TcpStream::connect(address).await.is_ok() {
            return Ok(address);
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    bail!("the embedded broker did not start on {address}; run the demo again")
}

/// Publishes with QoS 1, and returns when the broker has acknowledged every message.
pub(super) async fn publish(broker: SocketAddr, messages: &[Message]) -> anyhow::Result<()> {
    let options = MqttOptions::new("groundwatch-demo-fleet", broker.ip().to_string(), broker.port());
    let (client, mut connection) = AsyncClient::new(options, messages.len());
    for message in messages {
        client.try_publish(message.topic.as_str(), QoS::AtLeastOnce, false, serde_json::to_vec(&message.readings)?)?;
    }
    let mut waiting = messages.len();
    while waiting > 0 {
        if let Event::Incoming(Packet::PubAck(_)) =
            connection.poll().await.context("cannot publish to the embedded broker")?
        {
            waiting -= 1;
        }
    }
    Ok(())
}
