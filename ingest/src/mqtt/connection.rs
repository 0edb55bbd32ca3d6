//! One connection to a broker: logging in, and its bytes in each direction.

use std::io;
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::time::timeout;

use super::broker::{Broker, Stream};
use super::frames::{Frame, Frames, Malformed};
use super::wire::{Control, Hello, Outgoing, Refusal, Welcome};
use crate::settings::Protocol;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const READ_BYTES: usize = 128 << 10;

/// Why a connection ended, or never began.
#[derive(Debug)]
pub(super) enum Failure {
    Io(io::Error),
    Refused(Refusal),
    /// What the broker refused, and the remedy.
    Subscription(String),
    TakenOver,
    /// The collector has ended, and has its own reason to report.
    NoJournal,
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Malformed> for Failure {
    fn from(_: Malformed) -> Self {
        Self::Io(io::Error::other("it sent something other than MQTT; check the port, and mqtt:// against mqtts://"))
    }
}

impl Failure {
    /// Whether the same settings would fail again.
    pub(super) fn is_refusal(&self) -> bool {
        match self {
            Self::Io(error) => error.get_ref().is_some_and(|cause| cause.is::<rustls::Error>()),
            Self::Refused(Refusal::ForNow(_)) | Self::TakenOver | Self::NoJournal => false,
            Self::Refused(_) | Self::Subscription(_) => true,
        }
    }

    pub(super) fn describe(&self, broker: &Broker) -> String {
        match self {
            Self::Io(error) if self.is_refusal() => format!(
                "TLS with {broker} failed: {error}. Check that ingest.ca_file signed the broker's certificate, that \
                 this names the host, and whether the broker wants ingest.cert_file and ingest.key_file"
            ),
            Self::Io(error) => format!("no connection to the broker at {broker}: {error}"),
            Self::Refused(Refusal::ForNow(code)) => format!("{broker} is not ready ({code})"),
            Self::Refused(Refusal::Protocol) => format!("{broker} refused MQTT 3.1.1; set ingest.protocol = \"5\""),
            Self::Refused(Refusal::Login) => format!(
                "{broker} refused the login: not authorized, or a wrong user name or password. \
                 Check ingest.username, and GROUNDWATCH_INGEST_PASSWORD or ingest.password_file"
            ),
            Self::Refused(Refusal::Sharing) => format!(
                "{broker} has no shared subscriptions, so a share group would get no message; \
                 run one ingester, without --share or ingest.share"
            ),
            Self::Refused(Refusal::Other(code)) => format!("{broker} refused the client ({code})"),
            Self::Subscription(words) => format!("{broker} {words}"),
            Self::TakenOver => format!("{broker} gave our session to another client"),
            Self::NoJournal => "the journal is closed".into(),
        }
    }
}

pub(super) struct Connection {
    pub(super) reader: Reader,
    pub(super) writer: Writer,
    pub(super) protocol: Protocol,
    pub(super) welcome: Welcome,
    pub(super) keep_alive: Duration,
}

pub(super) struct Reader {
    stream: ReadHalf<Box<dyn Stream>>,
    pub(super) frames: Frames,
}

pub(super) struct Writer {
    stream: WriteHalf<Box<dyn Stream>>,
    protocol: Protocol,
    pub(super) unsent: BytesMut,
    /// TLS may hold bytes back after `unsent` is empty.
    pub(super) unflushed: bool,
    /// Pings sent so far, wrapping.
    pub(super) pings: u16,
}

impl Connection {
    /// Logs in, by MQTT 3.1.1 if the broker has no MQTT 5. `protocol` is lowered if the broker says so itself.
    ///
    /// An older broker may just hang up, but so may one that is starting. That is no reason to give up MQTT 5 for good.
    pub(super) async fn open(broker: &Broker, protocol: &mut Protocol, hello: Hello<'_>) -> Result<Self, Failure> {
        let connect = || async { timeout(CONNECT_TIMEOUT, broker.connect()).await.map_err(io::Error::from)? };
        match Self::greet(connect().await?, broker, *protocol, hello).await {
            Err(Failure::Refused(Refusal::Protocol)) if *protocol == Protocol::V5 => *protocol = Protocol::V311,
            Err(failure @ Failure::Io(_)) if *protocol == Protocol::V5 && !failure.is_refusal() => {}
            outcome => return outcome,
        }
        let connection = Self::greet(connect().await?, broker, Protocol::V311, hello).await?;
        tracing::info!("{broker} does not speak MQTT 5, so 3.1.1 is used");
        Ok(connection)
    }

    async fn greet(
        stream: Box<dyn Stream>,
        broker: &Broker,
        protocol: Protocol,
        hello: Hello<'_>,
    ) -> Result<Self, Failure> {
        let (reader, writer) = tokio::io::split(stream);
        let mut this = Self {
            reader: Reader { stream: reader, frames: Frames::default() },
            writer: Writer { stream: writer, protocol, unsent: BytesMut::new(), unflushed: false, pings: 0 },
            protocol,
            welcome: Welcome::default(),
            keep_alive: hello.keep_alive,
        };
        this.writer.queue(Outgoing::Connect(hello, broker.login().map_err(io::Error::other)?));
        let frame = timeout(CONNECT_TIMEOUT, this.next_frame()).await.map_err(io::Error::from)??;
        let Control::ConnAck(answer) = Control::read(frame, protocol)? else { return Err(Malformed.into()) };
        this.welcome = answer.map_err(Failure::Refused)?;
        this.keep_alive = this.welcome.keep_alive.unwrap_or(this.keep_alive);
        Ok(this)
    }

    /// Sends what is queued, and waits for a packet.
    pub(super) async fn next_frame(&mut self) -> Result<Frame, Failure> {
        if self.writer.unflushed {
            self.writer.send().await?;
        }
        loop {
            match self.reader.frames.next()? {
                Some(frame) => return Ok(frame),
                None => self.reader.receive().await?,
            }
        }
    }
}

impl Reader {
    pub(super) async fn receive(&mut self) -> io::Result<()> {
        self.frames.buffer.reserve(READ_BYTES);
        match self.stream.read_buf(&mut self.frames.buffer).await? {
            0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it closed the connection")),
            _ => Ok(()),
        }
    }
}

impl Writer {
    pub(super) fn queue(&mut self, packet: Outgoing<'_>) {
        self.pings = self.pings.wrapping_add(matches!(packet, Outgoing::Ping).into());
        packet.write(self.protocol, &mut self.unsent);
        self.unflushed = true;
    }

    /// Safe to cancel: `unsent` always holds exactly what is not yet written.
    pub(super) async fn send(&mut self) -> io::Result<()> {
        self.stream.write_all_buf(&mut self.unsent).await?;
        self.stream.flush().await?;
        self.unflushed = false;
        Ok(())
    }
}
