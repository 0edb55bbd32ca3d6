//! A store in a folder. A file's bytes are synced before it gets its name, and then its folder is.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use chrono::{DateTime, Utc};
use object_store::ObjectStore;
use object_store::local::LocalFileSystem;
use url::Url;
use uuid::Uuid;

use super::{Entry, Lease, Mode, Storage};
use crate::simulation::Step;
use crate::{Error, Result, Simulation};

#[derive(Debug)]
pub(crate) struct Local {
    root: PathBuf,
    prefix: object_store::path::Path,
    simulation: Option<Simulation>,
}

impl Local {
    pub(crate) fn new(location: &str, simulation: Option<Simulation>) -> Result<Self> {
        let root = resolve(Path::new(location)).map_err(|error| Error::location(location, error))?;
        if root.ancestors().any(Path::is_file) {
            return Err(Error::location(location, "it is a file, and a store is a folder"));
        }
        let prefix =
            object_store::path::Path::from_absolute_path(&root).map_err(|error| Error::location(location, error))?;
        Ok(Self { root, prefix, simulation })
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// Every change to the disk passes through here, so that a simulation can fail it or undo it.
    fn step(&self, step: Step<'_>, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        match &self.simulation {
            Some(simulation) => simulation.step(step, work),
            None => work(),
        }
    }

    fn make_folder(&self, folder: &Path) -> io::Result<()> {
        if folder.is_dir() {
            return Ok(());
        }
        folder.parent().map_or(Ok(()), |parent| self.make_folder(parent))?;
        match self.step(Step::MakeFolder(folder), || fs::create_dir(folder)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            outcome => outcome,
        }
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        // Only Unix can open a folder.
        self.step(Step::SyncFolder(folder), || if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) })
    }

    fn create(&self, path: &Path, bytes: &[u8], mode: Mode) -> io::Result<()> {
        let mut file = File::create_new(path)?;
        self.step(Step::Write(path), || file.write_all(bytes))?;
        if mode == Mode::Hint { Ok(()) } else { self.step(Step::SyncFile(path), || file.sync_all()) }
    }

    fn put(&self, path: &Path, bytes: &[u8], mode: Mode) -> io::Result<()> {
        let folder = path.parent().unwrap_or(&self.root);
        self.make_folder(folder)?;
        if mode == Mode::Unique {
            return self.create(path, bytes, mode).inspect_err(|_| self.try_unlink(path));
        }
        let draft = folder.join(format!(".{}.tmp", Uuid::new_v4().simple()));
        let named = self.create(&draft, bytes, mode).and_then(|()| {
            self.step(Step::Name { from: &draft, to: path }, || match mode {
                Mode::IfAbsent => fs::hard_link(&draft, path),
                _ => fs::rename(&draft, path),
            })
        });
        self.try_unlink(&draft);
        named?;
        if mode == Mode::Hint { Ok(()) } else { self.sync_folder(folder) }
    }

    fn unlink(&self, path: &Path) -> io::Result<()> {
        absent_as_none(self.step(Step::Remove, || fs::remove_file(path))).map(drop)
    }

    /// What stays behind is in no log, and cleanup finds it later.
    fn try_unlink(&self, path: &Path) {
        let _ = self.unlink(path);
    }
}

impl Storage for Local {
    fn list(&self, folder: &str) -> Result<Vec<Entry>> {
        let folder = self.root.join(folder);
        entries(&folder).map_err(|error| Error::io("list", &folder, error))
    }

    fn read(&self, path: &str) -> Result<Option<Bytes>> {
        let path = self.root.join(path);
        absent_as_none(fs::read(&path).map(Bytes::from)).map_err(|error| Error::io("read", &path, error))
    }

    fn write(&self, path: &str, bytes: Bytes, mode: Mode) -> Result<bool> {
        let path = self.root.join(path);
        match self.put(&path, &bytes, mode) {
            Ok(()) => Ok(true),
            Err(error) if mode == Mode::IfAbsent && error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(error) => Err(Error::io("write", &path, error)),
        }
    }

    fn remove(&self, path: &str) -> Result<()> {
        let path = self.root.join(path);
        self.unlink(&path).map_err(|error| Error::io("remove", &path, error))
    }

    fn discard(&self, path: &str) {
        self.try_unlink(&self.root.join(path));
    }

    fn sync(&self, folder: &str) -> Result<()> {
        let folder = self.root.join(folder);
        self.sync_folder(&folder).map_err(|error| Error::io("sync", &folder, error))
    }

    fn establish(&self, folder: &str) -> Result<()> {
        let folder = self.root.join(folder);
        self.make_folder(&folder).map_err(|error| Error::io("create", &folder, error))?;
        for above in folder.ancestors().skip(1) {
            match self.sync_folder(above) {
                // A folder outside the store that we may not read or sync is not one that we added to.
                Err(error) if !above.starts_with(&self.root) && is_foreign(&error) => break,
                outcome => outcome.map_err(|error| Error::io("sync", above, error))?,
            }
        }
        Ok(())
    }

    /// A shared lock needs no right to write, and the system frees it when its process dies.
    fn lease(&self, path: &str) -> Lease {
        let file = File::open(self.root.join(path)).ok().filter(|file| file.lock_shared().is_ok());
        Lease { _file: file.map(Arc::new) }
    }

    fn is_leased(&self, path: &str) -> bool {
        File::open(self.root.join(path)).is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
    }

    fn now(&self) -> DateTime<Utc> {
        self.simulation.as_ref().map_or_else(Utc::now, Simulation::now)
    }

    fn describe(&self, path: &str) -> String {
        self.root.join(path).display().to_string()
    }

    fn object_store(&self) -> (Url, Arc<dyn ObjectStore>) {
        (Url::parse("file:///").expect("a valid URL"), Arc::new(LocalFileSystem::new()))
    }

    fn object_path(&self, path: &str) -> String {
        format!("{}/{path}", self.prefix).trim_start_matches('/').into()
    }
}

fn is_foreign(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | InvalidInput | Unsupported)
}

fn absent_as_none<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn entries(folder: &Path) -> io::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for entry in absent_as_none(fs::read_dir(folder))?.into_iter().flatten() {
        let entry = entry?;
        // Another process may have removed it since the folder was read.
        let Some(metadata) = absent_as_none(fs::metadata(entry.path()))? else { continue };
        let Ok(name) = entry.file_name().into_string() else { continue };
        let modified = metadata.modified()?.into();
        entries.push(Entry { name, size: metadata.len(), modified, is_folder: metadata.is_dir() });
    }
    Ok(entries)
}

/// The absolute path, without links or `..`, of a folder that may not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        if part == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(part);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    Ok(resolved)
}
