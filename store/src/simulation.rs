//! A disk that fails on demand and loses what was not synced, and a clock that can be moved. For tests.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chrono::{DateTime, TimeDelta, Utc};

/// One change to the disk.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step<'a> {
    MakeFolder(&'a Path),
    Write(&'a Path),
    SyncFile(&'a Path),
    Name { from: &'a Path, to: &'a Path },
    SyncFolder(&'a Path),
    Remove,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// One step fails, and the next ones work.
    Once,
    /// Every step but a removal fails for lack of space.
    DiskFull,
    /// No step has any effect, as if the process had died.
    Crash,
}

/// See [`crate::Store::simulated`].
#[derive(Debug, Clone, Default)]
pub struct Simulation(Arc<Mutex<Disk>>);

#[derive(Debug, Default)]
struct Disk {
    steps: u64,
    fault: Option<(u64, Fault)>,
    struck: bool,
    unsynced_bytes: BTreeSet<PathBuf>,
    unsynced_names: BTreeSet<PathBuf>,
    now: Option<DateTime<Utc>>,
}

impl Simulation {
    /// Lets this many more steps succeed, and then fails.
    pub fn fail_after(&self, steps: u64, fault: Fault) {
        let mut disk = self.disk();
        disk.fault = Some((disk.steps + steps, fault));
        disk.struck = false;
    }

    /// Ends the fault, and says whether it struck.
    pub fn heal(&self) -> bool {
        let mut disk = self.disk();
        disk.fault = None;
        std::mem::take(&mut disk.struck)
    }

    /// Cuts unsynced files short, and removes those files and folders whose names were not synced.
    /// A real cut may keep some such names, so `survives` picks them.
    pub fn power_cut(&self, survives: impl Fn(&Path) -> bool) {
        let mut disk = self.disk();
        for path in std::mem::take(&mut disk.unsynced_bytes) {
            if let Ok(file) = File::options().write(true).open(path) {
                file.metadata().and_then(|found| file.set_len(found.len() / 2)).expect("a test's file can be cut");
            }
        }
        for path in std::mem::take(&mut disk.unsynced_names).into_iter().filter(|path| !survives(path)) {
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
    }

    /// Stops the clock at this time.
    pub fn set_time(&self, now: DateTime<Utc>) {
        self.disk().now = Some(now);
    }

    pub fn advance(&self, by: TimeDelta) {
        self.set_time(self.now() + by);
    }

    pub fn now(&self) -> DateTime<Utc> {
        self.disk().now.unwrap_or_else(Utc::now)
    }

    fn disk(&self) -> MutexGuard<'_, Disk> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Syncs are only recorded, since it is [`Self::power_cut`] that decides what survives.
    pub(crate) fn step(&self, step: Step<'_>, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let mut disk = self.disk();
        if let Step::Write(path) = step {
            disk.unsynced_names.insert(path.into());
            disk.unsynced_bytes.insert(path.into());
        }
        disk.strike(step)?;
        match step {
            Step::SyncFile(path) => {
                disk.unsynced_bytes.remove(path);
            }
            Step::SyncFolder(folder) => disk.unsynced_names.retain(|path| path.parent() != Some(folder)),
            Step::Remove => work()?,
            Step::MakeFolder(folder) => {
                work()?;
                disk.unsynced_names.insert(folder.into());
            }
            Step::Write(path) => {
                work()?;
                if let Some(now) = disk.now {
                    File::options().write(true).open(path)?.set_modified(now.into())?;
                }
            }
            Step::Name { from, to } => {
                work()?;
                disk.unsynced_names.insert(to.into());
                if disk.unsynced_bytes.contains(from) {
                    disk.unsynced_bytes.insert(to.into());
                }
            }
        }
        Ok(())
    }
}

impl Disk {
    fn strike(&mut self, step: Step<'_>) -> io::Result<()> {
        let number = self.steps;
        self.steps += 1;
        let kind = match self.fault {
            Some((at, Fault::Once)) if number == at => ErrorKind::Other,
            Some((at, Fault::Crash)) if number >= at => ErrorKind::Other,
            Some((at, Fault::DiskFull)) if number >= at && !matches!(step, Step::Remove) => ErrorKind::StorageFull,
            _ => return Ok(()),
        };
        self.struck = true;
        Err(io::Error::new(kind, format!("simulated failure of {step:?}")))
    }
}
