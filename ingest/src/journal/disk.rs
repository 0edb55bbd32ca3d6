//! The journal's folder, behind a trait so that tests can fail each step and cut the power.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Error;

/// A folder of files. No change of a name is durable before [`Disk::sync_folder`].
pub(crate) trait Disk: Send + Sync {
    fn folder(&self) -> &Path;
    fn list(&self) -> io::Result<Vec<String>>;
    fn read(&self, name: &str) -> io::Result<Vec<u8>>;
    /// Makes an empty file, in place of any that has the name.
    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    fn sync_folder(&self) -> io::Result<()>;

    /// Durably replaces a file: a crash leaves the old content or the new.
    fn save(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let draft = format!("{name}.tmp");
        let mut file = self.create(&draft)?;
        file.append(bytes)?;
        file.sync()?;
        self.rename(&draft, name)?;
        self.sync_folder()
    }

    fn failed(&self, source: io::Error) -> Error {
        Error::Journal { folder: self.folder().into(), source }
    }
}

/// An open file. No change of its content is durable before [`DiskFile::sync`].
pub(crate) trait DiskFile: Send {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&mut self, length: u64) -> io::Result<()>;
    fn sync(&mut self) -> io::Result<()>;
}

/// The files of a folder whose names end in a suffix, as if they were a folder of their own.
pub(crate) struct Suffixed(pub(crate) Arc<dyn Disk>, pub(crate) &'static str);

impl Suffixed {
    fn full(&self, name: &str) -> String {
        format!("{name}{}", self.1)
    }
}

impl Disk for Suffixed {
    fn folder(&self) -> &Path {
        self.0.folder()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.0.list()?.iter().filter_map(|name| name.strip_suffix(self.1)).map(Into::into).collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.0.read(&self.full(name))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        self.0.create(&self.full(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(&self.full(from), &self.full(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(&self.full(name))
    }

    fn sync_folder(&self) -> io::Result<()> {
        self.0.sync_folder()
    }
}

pub(crate) struct LocalDisk(PathBuf);

impl LocalDisk {
    /// Makes the folder, and its missing parents, durably.
    pub(crate) fn open(folder: &Path) -> io::Result<Self> {
        let folder = std::path::absolute(folder)?;
        let missing = folder.ancestors().take_while(|path| !path.exists()).count();
        fs::create_dir_all(&folder)?;
        folder.ancestors().skip(1).take(missing).try_for_each(sync_folder)?;
        Ok(Self(folder))
    }
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows cannot open a folder as a file.
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

impl Disk for LocalDisk {
    fn folder(&self) -> &Path {
        &self.0
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.0)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        fs::read(self.0.join(name))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        Ok(Box::new(File::create(self.0.join(name))?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    fn sync_folder(&self) -> io::Result<()> {
        sync_folder(&self.0)
    }
}

impl DiskFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)?;
        io::Seek::seek(self, io::SeekFrom::Start(length)).map(drop)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
