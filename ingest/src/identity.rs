//! Who an ingester is: its journal's folder and its session at the broker, each held by one process at a time.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use groundwatch_store::Store;

use crate::journal::{Disk, Journal, LocalDisk, Segment};
use crate::mqtt::Broker;
use crate::settings::IngestSettings;
use crate::{Error, Result};

/// In the journal's folder: the topic filters that the session has, one a line.
const FILTERS: &str = "subscriptions";
const LOCK: &str = "lock";

/// The claims end when this is dropped, or the process dies.
pub(crate) struct Identity {
    pub(crate) client_id: String,
    _folder: File,
    _session: Option<session::Claim>,
}

impl Identity {
    pub(crate) fn claim(store: &Store, settings: &IngestSettings, broker: &Broker) -> Result<(Self, Journal)> {
        let root = match (&settings.journal_dir, store.local_path()) {
            (Some(folder), _) => folder.clone(),
            (None, Some(store)) => store.join("_journal"),
            (None, None) => Path::new("groundwatch-journal").join(file_name(store.location().trim_end_matches('/'))),
        };
        let folder = root.join(settings.client_id.as_deref().map_or("default".into(), file_name));
        let failed = |source| Error::Journal { folder: folder.clone(), source };
        let disk = Arc::new(LocalDisk::open(&folder).map_err(failed)?);
        let Some(lock) = try_lock(&folder).map_err(failed)? else {
            return Err(Error::AlreadyRunning(format!("the same client id and the journal in {}", folder.display())));
        };
        let journal = Journal::open(disk)?;
        // A fixed default would let a trial with another store take this one's backlog from the broker.
        let client_id = settings.client_id.clone().unwrap_or_else(|| format!("groundwatch{}", journal.id()));
        let session = match session::claim(&format!("{broker}/{client_id}")) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                return Err(Error::AlreadyRunning(format!("the client id {client_id} at {broker}")));
            }
            claim => claim.ok(),
        };
        for other in abandoned(&root) {
            tracing::warn!(
                "{} holds messages that may not be stored yet; start an ingester with that client id to store them",
                other.display()
            );
        }
        Ok((Self { client_id, _folder: lock, _session: session }, journal))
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
pub(crate) fn file_name(text: &str) -> String {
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

/// Journals beside ours that hold records and have no ingester.
fn abandoned(root: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten();
    let has_records = move |folder: &PathBuf| {
        entries(folder).any(|file| {
            Segment::parse(&file.file_name().to_string_lossy()).is_some()
                && file.metadata().is_ok_and(|file| file.len() > 0)
        })
    };
    entries(root).map(|entry| entry.path()).filter(has_records).filter(|folder| matches!(try_lock(folder), Ok(Some(_))))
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
