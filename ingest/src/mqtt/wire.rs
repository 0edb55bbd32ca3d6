//! The control packets of MQTT 5 and 3.1.1 behind one face, written and read by rumqttc.

use std::time::Duration;

use bytes::BytesMut;
use rumqttc::mqttbytes::v4;
use rumqttc::v5::mqttbytes::{QoS, v5};

use super::frames::{Frame, Malformed};
use crate::settings::{Protocol, Secret};

/// How many messages the broker may send ahead of our acknowledgements. Its default of 20 would cap the rate at 20
/// for each sync of the journal.
const RECEIVE_MAXIMUM: u16 = 8192;
const CONNACK: u8 = 2;
const DISCONNECT: u8 = 14;

pub(super) struct Hello<'a> {
    pub(super) client_id: &'a str,
    pub(super) login: Option<(String, Secret)>,
    pub(super) keep_alive: Duration,
    pub(super) session_expiry: Duration,
}

pub(super) enum Outgoing<'a> {
    Connect(Hello<'a>),
    Subscribe(u16, &'a str),
    Unsubscribe(u16, &'a str),
    Publish(u16, String, Vec<u8>),
    Ack(u16),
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
            Self::Connect(hello) => {
                let properties = v5::ConnectProperties {
                    session_expiry_interval: Some(hello.session_expiry.as_secs().try_into().unwrap_or(u32::MAX)),
                    receive_maximum: Some(RECEIVE_MAXIMUM),
                    ..v5::ConnectProperties::new()
                };
                let connect = v5::Connect {
                    keep_alive: hello.keep_alive.as_secs() as u16,
                    client_id: hello.client_id.into(),
                    clean_start: false,
                    properties: Some(properties),
                };
                v5::Packet::Connect(connect, None, hello.login.map(|(user, password)| v5::Login::new(user, password.0)))
            }
            Self::Subscribe(pkid, filter) => {
                let retain_forward_rule = v5::RetainForwardRule::OnNewSubscribe;
                let filter = v5::Filter { retain_forward_rule, ..v5::Filter::new(filter, QoS::AtLeastOnce) };
                v5::Packet::Subscribe(v5::Subscribe { pkid, ..v5::Subscribe::new(filter, None) })
            }
            Self::Unsubscribe(pkid, filter) => {
                v5::Packet::Unsubscribe(v5::Unsubscribe { pkid, ..v5::Unsubscribe::new(filter, None) })
            }
            Self::Publish(pkid, topic, payload) => {
                v5::Packet::Publish(v5::Publish { pkid, ..v5::Publish::new(topic, QoS::AtLeastOnce, payload, None) })
            }
            Self::Ack(id) => v5::Packet::PubAck(v5::PubAck::new(id, None)),
            Self::Ping => v5::Packet::PingReq(v5::PingReq),
            Self::Disconnect => {
                v5::Packet::Disconnect(v5::Disconnect::new(v5::DisconnectReasonCode::NormalDisconnection))
            }
        }
    }

    fn v311(self) -> v4::Packet {
        let qos = rumqttc::QoS::AtLeastOnce;
        match self {
            Self::Connect(hello) => v4::Packet::Connect(v4::Connect {
                keep_alive: hello.keep_alive.as_secs() as u16,
                clean_session: false,
                login: hello.login.map(|(user, password)| v4::Login::new(user, password.0)),
                ..v4::Connect::new(hello.client_id)
            }),
            Self::Subscribe(pkid, filter) => {
                v4::Packet::Subscribe(v4::Subscribe { pkid, ..v4::Subscribe::new(filter, qos) })
            }
            Self::Unsubscribe(pkid, filter) => {
                v4::Packet::Unsubscribe(v4::Unsubscribe { pkid, ..v4::Unsubscribe::new(filter) })
            }
            Self::Publish(pkid, topic, payload) => {
                v4::Packet::Publish(v4::Publish { pkid, ..v4::Publish::new(topic, qos, payload) })
            }
            Self::Ack(id) => v4::Packet::PubAck(v4::PubAck::new(id)),
            Self::Ping => v4::Packet::PingReq,
            Self::Disconnect => v4::Packet::Disconnect,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Welcome {
    pub(super) session_present: bool,
    pub(super) keep_alive: Option<Duration>,
    pub(super) receive_maximum: Option<u16>,
}

#[derive(Debug)]
pub(super) enum Refusal {
    Protocol,
    Login,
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
    /// With the reason, if the broker did not take the message.
    PubAck(Option<String>),
    TakenOver,
    Disconnect(String),
    Other,
}

impl Control {
    pub(super) fn read(mut frame: Frame, protocol: Protocol) -> Result<Self, Malformed> {
        match (frame.packet_type(), frame.body(), protocol) {
            // rumqttc cannot read the short forms of this packet.
            (DISCONNECT, body, _) => Ok(match v5::DisconnectReasonCode::try_from(*body.first().unwrap_or(&0)) {
                Ok(v5::DisconnectReasonCode::SessionTakenOver) => Self::TakenOver,
                reason => Self::Disconnect(format!("{:?}", reason.or(Err(Malformed))?)),
            }),
            // A broker without MQTT 5 says so in the older form.
            (CONNACK, [_, _], _) | (_, _, Protocol::V311) => {
                v4::Packet::read(&mut frame.bytes, usize::MAX).map(Self::v311).or(Err(Malformed))
            }
            (_, _, Protocol::V5) => v5::Packet::read(&mut frame.bytes, None).map(Self::v5).or(Err(Malformed)),
        }
    }

    fn v5(packet: v5::Packet) -> Self {
        use v5::ConnectReturnCode::*;
        match packet {
            v5::Packet::ConnAck(v5::ConnAck { session_present, code, properties }) => Self::ConnAck(match code {
                Success => Ok(Welcome {
                    session_present,
                    keep_alive: (properties.as_ref().and_then(|properties| properties.server_keep_alive))
                        .filter(|&seconds| seconds > 0)
                        .map(|seconds| Duration::from_secs(seconds.into())),
                    receive_maximum: properties.and_then(|properties| properties.receive_max),
                }),
                RefusedProtocolVersion | UnsupportedProtocolVersion => Err(Refusal::Protocol),
                BadUserNamePassword | NotAuthorized => Err(Refusal::Login),
                ServiceUnavailable | ServerUnavailable | ServerBusy | QuotaExceeded | ConnectionRateExceeded => {
                    Err(Refusal::ForNow(format!("{code:?}")))
                }
                _ => Err(Refusal::Other(format!("{code:?}"))),
            }),
            v5::Packet::SubAck(ack) => Self::SubAck(
                ack.pkid,
                match ack.return_codes.first().unwrap_or(&v5::SubscribeReasonCode::Failure) {
                    v5::SubscribeReasonCode::Success(QoS::AtMostOnce) => Grant::AtMostOnce,
                    v5::SubscribeReasonCode::Success(_) => Grant::AtLeastOnce,
                    code => Grant::Refused(format!("{code:?}")),
                },
            ),
            v5::Packet::PubAck(ack) => Self::PubAck(match ack.reason {
                v5::PubAckReason::Success | v5::PubAckReason::NoMatchingSubscribers => None,
                reason => Some(format!("{reason:?}")),
            }),
            _ => Self::Other,
        }
    }

    fn v311(packet: v4::Packet) -> Self {
        use v4::ConnectReturnCode::*;
        match packet {
            v4::Packet::ConnAck(v4::ConnAck { session_present, code }) => Self::ConnAck(match code {
                Success => Ok(Welcome { session_present, ..Welcome::default() }),
                RefusedProtocolVersion => Err(Refusal::Protocol),
                BadUserNamePassword | NotAuthorized => Err(Refusal::Login),
                ServiceUnavailable => Err(Refusal::ForNow(format!("{code:?}"))),
                BadClientId => Err(Refusal::Other(format!("{code:?}"))),
            }),
            v4::Packet::SubAck(ack) => Self::SubAck(
                ack.pkid,
                match ack.return_codes.first() {
                    Some(v4::SubscribeReasonCode::Success(rumqttc::QoS::AtMostOnce)) => Grant::AtMostOnce,
                    Some(v4::SubscribeReasonCode::Success(_)) => Grant::AtLeastOnce,
                    _ => Grant::Refused("Failure".into()),
                },
            ),
            v4::Packet::PubAck(_) => Self::PubAck(None),
            _ => Self::Other,
        }
    }
}
