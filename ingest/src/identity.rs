//! Who an ingester is: its journal's folder and its session at the broker, each held by one process at a time.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use groundwatch_store::{Lock, Store};

use crate::alarms::{CHECKPOINT, LOG_SUFFIX};
use crate::journal::{Disk, Entry, Group, Journal, LocalDisk, Message, Position, Purpose, Segment};
use crate::mqtt::Broker;
use crate::settings::IngestSettings;
use crate::{Error, Result};

/// In the journal's folder: the topic filters that the session has, one a line.
const FILTERS: &str = "subscriptions";
const LOCK: &str = "lock";
/// The folder of an ingester without a client id.
const DEFAULT: &str = "default";
/// Ends the name of a share group's folder. No client id's folder has a dot.
const GROUP_SUFFIX: &str = ".alarms";

/// The claims end when this is dropped, or the process dies.
pub(crate) struct Identity {
    pub(crate) client_id: String,
    _folder: File,
    _sessions: Vec<session::Claim>,
}

/// The folder of the journal that these settings name.
pub(crate) fn folder(store: &Store, settings: &IngestSettings) -> PathBuf {
    root(store, settings.journal_dir.as_deref()).join(settings.client_id.as_deref().map_or(DEFAULT.into(), file_name))
}

fn root(store: &Store, journal_dir: Option<&Path>) -> PathBuf {
    match (journal_dir, store.local_path()) {
        (Some(folder), _) => folder.into(),
        (None, Some(store)) => store.join("_journal"),
        (None, None) => Path::new("groundwatch-journal").join(file_name(store.location().trim_end_matches('/'))),
    }
}

impl Identity {
    pub(crate) fn claim(store: &Store, settings: &IngestSettings, brokers: &[Broker]) -> Result<(Self, Journal)> {
        let folder = folder(store, settings);
        let failed = |source| Error::Journal { folder: folder.clone(), source };
        let disk = Arc::new(LocalDisk::open(&folder).map_err(failed)?);
        let Some(lock) = try_lock(&folder).map_err(failed)? else {
            return Err(Error::AlreadyRunning(format!("the same client id and the journal in {}", folder.display())));
        };
        let journal = Journal::open(disk)?;
        // A fixed default would let a trial with another store take this one's backlog from the broker.
        let client_id = settings.client_id.clone().unwrap_or_else(|| format!("groundwatch{}", journal.id()));
        let mut sessions = Vec::new();
        for broker in brokers {
            match session::claim(&format!("{broker}/{client_id}")) {
                Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                    return Err(Error::AlreadyRunning(format!("the client id {client_id} at {broker}")));
                }
                claim => sessions.extend(claim.ok()),
            }
        }
        warn_of_abandoned(&root(store, settings.journal_dir.as_deref()));
        Ok((Self { client_id, _folder: lock, _sessions: sessions }, journal))
    }
}

/// The right to judge a share group's alarms, with the folder that passes from each holder to the next.
pub(crate) struct Duty {
    pub(crate) disk: Arc<dyn Disk>,
    _lock: Lock,
}

impl Duty {
    pub(crate) fn try_take(store: &Store, settings: &IngestSettings, group: &str) -> Result<Option<Self>> {
        let Some(lock) = store.try_lock(&format!("alarms-{}", file_name(group)))? else { return Ok(None) };
        // Members may differ in `journal_dir`, but they have one store.
        let journal_dir = settings.journal_dir.as_deref().filter(|_| store.local_path().is_none());
        let folder = root(store, journal_dir).join(file_name(group) + GROUP_SUFFIX);
        let disk = LocalDisk::open(&folder).map_err(|source| Error::Journal { folder, source })?;
        Ok(Some(Self { disk: Arc::new(disk), _lock: lock }))
    }

    /// Starts the group's folder, if it is new, from that of a member which has judged alarms in its own.
    pub(crate) fn inherit(&self, own: &Arc<dyn Disk>) -> Result<()> {
        let failed = |error| self.disk.failed(error);
        if self.disk.list().map_err(failed)?.iter().any(|name| Segment::parse(name).is_some()) {
            return Ok(());
        }
        let names = own.list().map_err(|error| own.failed(error))?;
        for name in names.iter().filter(|name| *name == CHECKPOINT || name.ends_with(LOG_SUFFIX)) {
            self.disk.save(name, &own.read(name).map_err(|error| own.failed(error))?).map_err(failed)?;
        }
        let (mut journal, mut unjudged) = (Journal::open(own.clone())?, Group::default());
        let mut visit = |entry: Entry<'_>| match entry {
            Entry::Message(_, message) if message.purpose != Purpose::Store => {
                unjudged.push(&Message { purpose: Purpose::Watch, ..message });
            }
            _ => {}
        };
        while journal.recover_next(Position::default(), &mut visit)? {}
        Journal::open(self.disk.clone())?.append(&mut unjudged)
    }
}

/// The filters that were last saved, if this identity has subscribed before.
pub(crate) fn saved_filters(disk: &dyn Disk) -> Option<Vec<String>> {
    let text = String::from_utf8(disk.read(FILTERS).ok()?).ok()?;
    let is_filter = |line: &&str| rumqttc::valid_filter(line) && !line.contains(char::is_control);
    Some(text.lines().filter(is_filter).map(Into::into).collect())
}

pub(crate) fn save_filters(disk: &dyn Disk, filters: &[String]) {
    if let Err(error) = disk.save(FILTERS, filters.join("\n").as_bytes()) {
        tracing::warn!("cannot note the subscriptions: {}", disk.failed(error).as_fault());
    }
}

/// Text as a file's name, with no two texts alike.
fn file_name(text: &str) -> String {
    let part = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("_{byte:02x}"),
    };
    text.bytes().map(part).collect()
}

fn try_lock(folder: &Path) -> io::Result<Option<File>> {
    let file = File::options().create(true).append(true).open(folder.join(LOCK))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// Tells of journals beside ours that have no ingester, as after a change of the client id.
fn warn_of_abandoned(root: &Path) {
    let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries(root) {
        let (folder, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        let segments: Vec<(Segment, u64)> = entries(&folder)
            .filter_map(|file| Some((Segment::parse(file.file_name().to_str()?)?, file.metadata().ok()?.len())))
            .collect();
        if segments.is_empty() || name.ends_with(GROUP_SUFFIX) || !matches!(try_lock(&folder), Ok(Some(_))) {
            continue;
        }
        if segments.iter().any(|(_, bytes)| *bytes > 0) {
            tracing::warn!(
                "{} holds messages that may not be stored yet; start an ingester with that client id to store them",
                folder.display()
            );
        }
        if folder.join(FILTERS).exists() {
            let client_id = if name == DEFAULT { format!("groundwatch{}", segments[0].0.id) } else { name };
            tracing::warn!(
                "no ingester has the client id {client_id} now, so the broker's queue for that session, and any alarms \
                 that it had not delivered, are abandoned. Run an ingester with its settings until it is idle; \
                 then delete {}",
                folder.display()
            );
        }
    }
}

/// Two stores do not share a folder lock, so a session is also claimed by a name that the kernel frees on death.
#[cfg(target_os = "linux")]
mod session {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixDatagram};

    pub(super) type Claim = UnixDatagram;

    pub(super) fn claim(session: &str) -> std::io::Result<Claim> {
        // The whole name may be longer than the 107 bytes allowed.
        let (bytes, sum) = (session.as_bytes(), crc32fast::hash(session.as_bytes()));
        let name = [format!("groundwatch/{sum:08x}/").as_bytes(), &bytes[bytes.len().saturating_sub(80)..]].concat();
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod session {
    pub(super) struct Claim;

    pub(super) fn claim(_session: &str) -> std::io::Result<Claim> {
        Ok(Claim)
    }
}
