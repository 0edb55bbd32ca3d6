//! The journal: where a message is durable from its acknowledgement until it is in the store.
//!
//! # Invariants
//!
//! 1. When [`Journal::append`] returns `Ok`, its records survive a power cut. Nothing is acknowledged sooner.
//! 2. Records have consecutive [`Position`]s. A table's commit names the last position that it covers, so recovery
//!    knows, table by table, what is stored already.
//! 3. A segment is removed only when every table has committed what came from it, a checkpoint covers it, and a
//!    later segment exists.
//! 4. Bytes that do not check out are reported. Unless they are the plain mark of an interrupted write, their
//!    segment is first copied to `damaged-NAME`, which nothing removes.
//!
//! # Layout
//!
//! A folder holds segments named `ID-FIRST.log`: the journal's id and the position of the segment's first record.
//! Both are in the name, where damage to the content cannot reach them. The id is new whenever the folder has no
//! segment, so a position in the store can never be mistaken for one of another journal. A segment is nothing but
//! records (see [`record`]), and only the newest is written to.
//!
//! # Recovery
//!
//! Segments are read in order. After bad bytes the reader seeks the next record that checks out. The next segment's
//! name says where a segment must end: records beyond that come from a failed append, and were written again later.
//! Writing resumes in a new segment.

mod disk;
#[cfg(test)]
pub(crate) mod faulty;
mod record;
mod recovery;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use self::disk::DiskFile;
pub(crate) use self::disk::{Disk, LocalDisk, Suffixed};
pub(crate) use self::record::{Group, Message, Purpose};
pub(crate) use self::recovery::{Damage, Entry};
use crate::Result;
use crate::time::now_us;

/// The number of a record. The first is 1, so 0 stands for "none yet".
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position(pub(crate) i64);

impl Position {
    fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct JournalId(u64);

/// A position that is kept outside its journal, and so must say which that is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    journal: JournalId,
    position: Position,
}

impl Mark {
    /// This, or the other if that is later in the same journal.
    pub(crate) fn or_later(self, other: Option<Self>) -> Self {
        other.filter(|other| other.journal == self.journal && other.position > self.position).unwrap_or(self)
    }
}

impl fmt::Display for JournalId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:012x}", self.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Segment {
    pub(crate) id: JournalId,
    first: Position,
}

impl Segment {
    fn name(self) -> String {
        format!("{}-{:019}.log", self.id, self.first.0)
    }

    pub(crate) fn parse(name: &str) -> Option<Self> {
        let (id, first) = name.strip_suffix(".log")?.split_once('-')?;
        let segment = Self { id: JournalId(u64::from_str_radix(id, 16).ok()?), first: Position(first.parse().ok()?) };
        (segment.name() == name).then_some(segment)
    }

    /// Removes the segment for good. Syncing each removal keeps a power cut from leaving a gap between segments.
    pub(crate) fn remove(self, disk: &dyn Disk) -> io::Result<()> {
        match disk.remove(&self.name()) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => disk.sync_folder(),
        }
    }
}

struct Head {
    file: Box<dyn DiskFile>,
    durable_bytes: u64,
    /// An append failed, and may have left bytes after the durable ones.
    dirty: bool,
}

pub(crate) struct Journal {
    disk: Arc<dyn Disk>,
    id: JournalId,
    /// Segments of an earlier process, oldest first.
    unread: VecDeque<Segment>,
    /// Segments that were read or written and not yet handed over for removal. `head` writes the last.
    segments: Vec<Segment>,
    head: Option<Head>,
    last: Position,
}

impl Journal {
    /// Finds the folder's journal, or durably starts one. Call [`Self::recover_next`] to its end before appending.
    pub(crate) fn open(disk: Arc<dyn Disk>) -> Result<Self> {
        let names = disk.list().map_err(|error| disk.failed(error))?;
        let mut found: Vec<Segment> = names.iter().filter_map(|name| Segment::parse(name)).collect();
        found.sort();
        let id = found.first().map_or(JournalId(now_us() as u64 & 0xffff_ffff_ffff), |segment| segment.id);
        if let Some(other) = found.iter().find(|segment| segment.id != id) {
            let reason = format!("it holds files of two journals, {id} and {}; give each its own folder", other.id);
            return Err(disk.failed(io::Error::other(reason)));
        }
        let mut journal = Self { disk, id, unread: found.into(), segments: Vec::new(), head: None, last: Position(0) };
        if journal.unread.is_empty() {
            journal.roll().map(drop).map_err(|error| journal.disk.failed(error))?;
        }
        Ok(journal)
    }

    pub(crate) fn id(&self) -> JournalId {
        self.id
    }

    pub(crate) fn disk(&self) -> &Arc<dyn Disk> {
        &self.disk
    }

    /// The position of the last record that was recovered or appended.
    pub(crate) fn last(&self) -> Position {
        self.last
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark { journal: self.id, position: self.last }
    }

    /// Where a mark is in this journal. One of another journal comes before every record.
    pub(crate) fn position_of(&self, mark: Option<Mark>) -> Position {
        mark.filter(|mark| mark.journal == self.id).map_or(Position::default(), |mark| mark.position)
    }

    /// Reads the oldest unread segment, and says whether there was one.
    ///
    /// `committed` is the highest position known elsewhere. New records come after it even if the journal lost its end.
    pub(crate) fn recover_next(&mut self, committed: Position, visit: &mut dyn FnMut(Entry<'_>)) -> Result<bool> {
        let Some(segment) = self.unread.pop_front() else { return Ok(false) };
        let end = self.unread.front().map(|next| next.first);
        self.last = recovery::read(&*self.disk, segment, end, visit).map_err(|error| self.disk.failed(error))?;
        if end.is_none() {
            self.last = self.last.max(committed);
        }
        self.segments.push(segment);
        Ok(true)
    }

    /// Numbers the group's records and makes them durable. After an error the same group may be offered again.
    pub(crate) fn append(&mut self, group: &mut Group) -> Result<()> {
        debug_assert!(self.unread.is_empty());
        let last = group.stamp(self.id, self.last);
        self.write(group.bytes()).map_err(|error| self.disk.failed(error))?;
        self.last = last;
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let head = match &mut self.head {
            Some(head) => head,
            None => self.roll()?,
        };
        // After a failed sync the kernel may call lost pages clean, so they are cut off and written anew.
        if head.dirty {
            head.file.truncate(head.durable_bytes)?;
        }
        head.dirty = true;
        head.file.append(bytes)?;
        head.file.sync()?;
        head.dirty = false;
        head.durable_bytes += bytes.len() as u64;
        Ok(())
    }

    /// Hands over the segments that may be removed once everything up to [`Self::last`] is in the store.
    pub(crate) fn seal(&mut self) -> Vec<Segment> {
        if !self.unread.is_empty() {
            return std::mem::take(&mut self.segments);
        }
        // Without a new segment the old ones wait for the next seal, and the next append reports the fault.
        if self.head.as_ref().is_none_or(|head| head.durable_bytes > 0) && self.roll().is_err() {
            return Vec::new();
        }
        self.segments.drain(..self.segments.len() - 1).collect()
    }

    fn roll(&mut self) -> io::Result<&mut Head> {
        // Even a failed attempt may leave the new name behind, which ends the old segment for recovery.
        self.head = None;
        let segment = Segment { id: self.id, first: self.last.next() };
        let file = self.disk.create(&segment.name())?;
        self.disk.sync_folder()?;
        if self.segments.last() != Some(&segment) {
            self.segments.push(segment);
        }
        Ok(self.head.insert(Head { file, durable_bytes: 0, dirty: false }))
    }
}
