//! A disk in memory that fails on demand, and knows which of its bytes a power cut would spare.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use super::disk::{Disk, DiskFile};

/// What is left of unsynced work after a crash.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Crash {
    /// Nothing.
    PowerCut,
    /// The names, and half of each file's new bytes.
    TornWrite,
    /// Everything, still unsynced.
    Kill,
}

#[derive(Default)]
struct Content {
    bytes: Vec<u8>,
    synced: Vec<u8>,
    /// As on Linux, a later sync does not write what a failed one dropped.
    dropped: Range<usize>,
}

#[derive(Default)]
struct State {
    contents: Vec<Content>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    steps: usize,
    failing: Range<usize>,
    failures: usize,
}

#[derive(Clone, Default)]
pub(crate) struct FaultyDisk(Arc<Mutex<State>>);

impl FaultyDisk {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Makes these steps fail, counting from 0.
    pub(crate) fn fail(&self, steps: Range<usize>) {
        self.state().failing = steps;
    }

    pub(crate) fn steps(&self) -> usize {
        self.state().steps
    }

    /// Counts a step of work, and fails it if its turn has come.
    pub(crate) fn step(&self) -> io::Result<()> {
        let mut state = self.state();
        state.steps += 1;
        let fails = state.failing.contains(&(state.steps - 1));
        state.failures += usize::from(fails);
        if fails { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    /// How many steps have failed.
    pub(crate) fn failures(&self) -> usize {
        self.state().failures
    }

    pub(crate) fn crash(&self, crash: Crash) {
        let state = &mut *self.state();
        state.failing = 0..0;
        match crash {
            Crash::PowerCut => state.names = state.synced_names.clone(),
            Crash::TornWrite => state.synced_names = state.names.clone(),
            Crash::Kill => return,
        }
        for Content { bytes, synced, dropped } in &mut state.contents {
            if let (Crash::TornWrite, Some(new)) = (crash, bytes.strip_prefix(synced.as_slice())) {
                synced.extend(&new[..new.len() / 2]);
            }
            (*bytes, *dropped) = (synced.clone(), 0..0);
        }
    }
}

impl Disk for FaultyDisk {
    fn folder(&self) -> &Path {
        Path::new("memory")
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.state().names.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        let state = self.state();
        Ok(state.contents[*state.names.get(name).ok_or(io::ErrorKind::NotFound)?].bytes.clone())
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        self.step()?;
        let mut state = self.state();
        let index = state.contents.len();
        state.contents.push(Content::default());
        state.names.insert(name.into(), index);
        Ok(Box::new(File(self.clone(), index)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.step()?;
        let names = &mut self.state().names;
        let index = names.remove(from).ok_or(io::ErrorKind::NotFound)?;
        names.insert(to.into(), index);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.step()?;
        self.state().names.remove(name).map(drop).ok_or(io::ErrorKind::NotFound.into())
    }

    fn sync_folder(&self) -> io::Result<()> {
        self.step()?;
        let state = &mut *self.state();
        state.synced_names = state.names.clone();
        Ok(())
    }
}

struct File(FaultyDisk, usize);

impl DiskFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let outcome = self.0.step();
        let written = if outcome.is_ok() { bytes.len() } else { bytes.len() * 2 / 3 };
        self.0.state().contents[self.1].bytes.extend(&bytes[..written]);
        outcome
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.0.step()?;
        let content = &mut self.0.state().contents[self.1];
        content.bytes.truncate(length as usize);
        content.dropped = content.dropped.start.min(length as usize)..content.dropped.end.min(length as usize);
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        let outcome = self.0.step();
        let content = &mut self.0.state().contents[self.1];
        if outcome.is_ok() {
            content.synced = content.bytes.clone();
            content.synced[content.dropped.clone()].fill(0);
        } else {
            content.dropped = content.synced.len().min(content.bytes.len())..content.bytes.len();
        }
        outcome
    }
}
