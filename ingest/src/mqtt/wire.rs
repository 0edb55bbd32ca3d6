//! The control packets of MQTT 5 and 3.1.1 behind one face, written and read by rumqttc.

use std::io;
use std::time::Duration;

use bytes::BytesMut;
use rumqttc::mqttbytes::v4;
use rumqttc::v5::mqttbytes::{QoS, v5};

use super::connection::Failure;
use super::frames::{Frame, Malformed, Receipt};
use crate::settings::{Protocol, Secret};

/// How many messages the broker may send ahead of our acknowledgements. Its default of 20 would cap the rate at 20
/// for each sync of the journal.
const RECEIVE_MAXIMUM: u16 = 8192;
/// Subscriptions take the packet ids below this, and alarms the rest.
pub(super) const FIRST_ALARM_ID: u16 = 0x8000;
const CONNACK: u8 = 2;
const PUBACK: u8 = 4;
const PUBREL: u8 = 6;
const SUBACK: u8 = 9;
const UNSUBACK: u8 = 11;
const PINGRESP: u8 = 13;
const DISCONNECT: u8 = 14;

#[derive(Clone, Copy)]
pub(super) struct Hello<'a> {
    pub(super) client_id: &'a str,
    pub(super) keep_alive: Duration,
    /// `None` for a session that ends with the connection.
    pub(super) session_expiry: Option<Duration>,
}

pub(super) enum Outgoing<'a> {
    /// With the user and password.
    Connect(Hello<'a>, Option<(String, Secret)>),
    Subscribe(u16, &'a str),
    Unsubscribe(u16, &'a str),
    /// At QoS 1, or without an id at QoS 0.
    Publish(Option<u16>, String, Vec<u8>),
    /// PUBACK or PUBREC.
    Ack(Receipt),
    /// PUBCOMP.
    Complete(u16),
    Ping,
    Disconnect,
}

impl Outgoing<'_> {
    pub(super) fn write(self, protocol: Protocol, out: &mut BytesMut) {
        let written = match protocol {
            Protocol::V311 => self.v311().write(out, usize::MAX).is_ok(),
            Protocol::V5 => self.v5().write(out, None).is_ok(),
        };
        debug_assert!(written, "only a packet over 256 MB, or an id of 0, cannot be written");
    }

    fn v5(self) -> v5::Packet {
        match self {
            Self::Connect(hello, login) => {
                let properties = v5::ConnectProperties {
                    session_expiry_interval: hello
                        .session_expiry
                        .map(|expiry| expiry.as_secs().try_into().unwrap_or(u32::MAX)),
                    receive_maximum: Some(RECEIVE_MAXIMUM),
                    ..v5::ConnectProperties::new()
                };
                let connect = v5::Connect {
                    keep_alive: hello.keep_alive.as_secs() as u16,
                    client_id: hello.client_id.into(),
                    clean_start: hello.session_expiry.is_none(),
                    properties: Some(properties),
                };
                v5::Packet::Connect(connect, None, login.map(|(user, password)| v5::Login::new(user, password.0)))
            }
            Self::Subscribe(pkid, filter) => {
                let retain_forward_rule = v5::RetainForwardRule::OnNewSubscribe;
                let filter = v5::Filter { retain_forward_rule, ..v5::Filter::new(filter, QoS::AtLeastOnce) };
                v5::Packet::Subscribe(v5::Subscribe { pkid, ..v5::Subscribe::new(filter, None) })
            }
            Self::Unsubscribe(pkid, filter) => {
                v5::Packet::Unsubscribe(v5::Unsubscribe { pkid, ..v5::Unsubscribe::new(filter, None) })
            }
            Self::Publish(id, topic, payload) => {
                let qos = if id.is_some() { QoS::AtLeastOnce } else { QoS::AtMostOnce };
                v5::Packet::Publish(v5::Publish {
                    pkid: id.unwrap_or(0),
                    ..v5::Publish::new(topic, qos, payload, None)
                })
            }
            Self::Ack(Receipt::Qos1(id)) => v5::Packet::PubAck(v5::PubAck::new(id, None)),
            Self::Ack(Receipt::Qos2(id)) => v5::Packet::PubRec(v5::PubRec::new(id, None)),
            Self::Complete(id) => v5::Packet::PubComp(v5::PubComp::new(id, None)),
            Self::Ping => v5::Packet::PingReq(v5::PingReq),
            Self::Disconnect => {
                v5::Packet::Disconnect(v5::Disconnect::new(v5::DisconnectReasonCode::NormalDisconnection))
            }
        }
    }

    fn v311(self) -> v4::Packet {
        let qos = rumqttc::QoS::AtLeastOnce;
        match self {
            Self::Connect(hello, login) => v4::Packet::Connect(v4::Connect {
                keep_alive: hello.keep_alive.as_secs() as u16,
                clean_session: hello.session_expiry.is_none(),
                login: login.map(|(user, password)| v4::Login::new(user, password.0)),
                ..v4::Connect::new(hello.client_id)
            }),
            Self::Subscribe(pkid, filter) => {
                v4::Packet::Subscribe(v4::Subscribe { pkid, ..v4::Subscribe::new(filter, qos) })
            }
            Self::Unsubscribe(pkid, filter) => {
                v4::Packet::Unsubscribe(v4::Unsubscribe { pkid, ..v4::Unsubscribe::new(filter) })
            }
            Self::Publish(id, topic, payload) => {
                let qos = if id.is_some() { qos } else { rumqttc::QoS::AtMostOnce };
                v4::Packet::Publish(v4::Publish { pkid: id.unwrap_or(0), ..v4::Publish::new(topic, qos, payload) })
            }
            Self::Ack(Receipt::Qos1(id)) => v4::Packet::PubAck(v4::PubAck::new(id)),
            Self::Ack(Receipt::Qos2(id)) => v4::Packet::PubRec(v4::PubRec::new(id)),
            Self::Complete(id) => v4::Packet::PubComp(v4::PubComp::new(id)),
            Self::Ping => v4::Packet::PingReq,
            Self::Disconnect => v4::Packet::Disconnect,
        }
    }
}

/// What a broker says of itself when it accepts a client. Under MQTT 3.1.1 that is `session_present` alone.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Welcome {
    pub(super) session_present: bool,
    pub(super) keep_alive: Option<Duration>,
    pub(super) session_expiry: Option<Duration>,
    pub(super) receive_maximum: Option<u16>,
    pub(super) most_packet_bytes: Option<u32>,
    pub(super) is_qos_0_only: bool,
    pub(super) lacks_sharing: bool,
}

#[derive(Debug)]
pub(super) enum Refusal {
    Protocol,
    Login,
    Sharing,
    /// The broker is busy or starting.
    ForNow(String),
    Other(String),
}

#[derive(Debug)]
pub(super) enum Grant {
    AtLeastOnce,
    AtMostOnce,
    Refused(String),
}

#[derive(Debug)]
pub(super) enum Control {
    ConnAck(Result<Welcome, Refusal>),
    SubAck(u16, Grant),
    UnsubAck,
    /// With the reason, if the broker did not take the message.
    PubAck(u16, Option<String>),
    PubRel(u16),
    Pong,
    Disconnect(Failure),
}

impl Control {
    /// Only a CONNACK's properties are parsed, so an odd one elsewhere cannot break the link.
    pub(super) fn read(mut frame: Frame, protocol: Protocol) -> Result<Self, Malformed> {
        Ok(match (frame.packet_type(), frame.body()) {
            // A broker without MQTT 5 says so in the older form.
            (CONNACK, &[flags, code]) => Self::ConnAck(match code {
                0 => Ok(Welcome { session_present: flags & 1 == 1, ..Welcome::default() }),
                1 => Err(Refusal::Protocol),
                2 => Err(Refusal::Other("the client id is not valid".into())),
                3 => Err(Refusal::ForNow("the service is unavailable".into())),
                4 | 5 => Err(Refusal::Login),
                code => Err(refusal(code, None)),
            }),
            (CONNACK, &[_, code, ..]) if protocol == Protocol::V5 => {
                let parsed = v5::Packet::read(&mut frame.bytes, None);
                let ack = if let Ok(v5::Packet::ConnAck(ack)) = parsed { Some(ack) } else { None };
                Self::ConnAck(match code {
                    0 => Ok(welcome(ack.ok_or(Malformed)?)),
                    code => Err(refusal(code, ack.and_then(|ack| ack.properties))),
                })
            }
            // Each SUBSCRIBE has one filter, so its code is the last byte.
            (SUBACK, &[high, low, .., code]) => Self::SubAck(
                u16::from_be_bytes([high, low]),
                match code {
                    0 => Grant::AtMostOnce,
                    1 | 2 => Grant::AtLeastOnce,
                    code => Grant::Refused(reason(code)),
                },
            ),
            (PUBACK, &[high, low, ref rest @ ..]) => {
                let code = rest.first().copied().filter(|&code| code >= 0x80);
                Self::PubAck(u16::from_be_bytes([high, low]), code.map(reason))
            }
            (PUBREL, &[high, low, ..]) => Self::PubRel(u16::from_be_bytes([high, low])),
            (UNSUBACK, _) => Self::UnsubAck,
            (PINGRESP, _) => Self::Pong,
            (DISCONNECT, body) => Self::Disconnect(match body.first().copied().unwrap_or(0) {
                0x8e => Failure::TakenOver,
                code @ (0x9e | 0xa2) => Failure::Refused(refusal(code, None)),
                code => io::Error::other(format!("it disconnected us: {}", reason(code))).into(),
            }),
            _ => return Err(Malformed),
        })
    }
}

fn welcome(v5::ConnAck { session_present, properties, .. }: v5::ConnAck) -> Welcome {
    let Some(properties) = properties else { return Welcome { session_present, ..Welcome::default() } };
    Welcome {
        session_present,
        keep_alive: properties.server_keep_alive.filter(|&s| s > 0).map(|s| Duration::from_secs(s.into())),
        session_expiry: properties.session_expiry_interval.map(|s| Duration::from_secs(s.into())),
        receive_maximum: properties.receive_max,
        most_packet_bytes: properties.max_packet_size,
        is_qos_0_only: properties.max_qos == Some(0),
        lacks_sharing: properties.shared_subscription_available == Some(0),
    }
}

/// What a reason code of MQTT 5 means for a client that it turns away.
fn refusal(code: u8, properties: Option<v5::ConnAckProperties>) -> Refusal {
    let remarks = properties.into_iter().flat_map(|properties| [properties.reason_string, properties.server_reference]);
    let words = remarks.flatten().fold(reason(code), |words, remark| format!("{words}: {remark:?}"));
    match code {
        0x84 => Refusal::Protocol,
        0x86 | 0x87 => Refusal::Login,
        0x9e => Refusal::Sharing,
        0x88 | 0x89 | 0x97 | 0x9c | 0x9f => Refusal::ForNow(words),
        _ => Refusal::Other(words),
    }
}

/// A reason code's name. The codes mean the same in every packet, and DISCONNECT has nearly all of them.
fn reason(code: u8) -> String {
    match v5::DisconnectReasonCode::try_from(code) {
        Ok(name) => format!("{name:?}"),
        Err(_) if code == 0x85 => "ClientIdentifierNotValid".into(),
        Err(_) if code == 0x88 => "ServerUnavailable".into(),
        Err(_) if code == 0x8a => "Banned".into(),
        Err(_) => format!("code {code:#04x}"),
    }
}
