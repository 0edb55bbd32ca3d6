//! Locks between the processes of one machine.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;

use crate::{Error, Result, Store};

/// Held until it is dropped or its process dies.
#[derive(Debug)]
pub struct Lock {
    _file: File,
}

impl Store {
    /// Takes the lock of this name, unless somebody on this machine holds it.
    pub fn try_lock(&self, name: &str) -> Result<Option<Lock>> {
        let (file, path) = self.lock_file(name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(Error::io("lock", &path, error)),
        }
    }

    pub(crate) fn wait_for_lock(&self, name: &str) -> Result<Lock> {
        let (file, path) = self.lock_file(name)?;
        file.lock().map_err(|error| Error::io("lock", &path, error))?;
        Ok(Lock { _file: file })
    }

    fn lock_file(&self, name: &str) -> Result<(File, PathBuf)> {
        let folder = match self.local_path() {
            Some(root) => root.join("_locks"),
            None => {
                let store = crc32fast::hash(self.storage.describe("").as_bytes());
                let user = file_name(&std::env::var("USER").unwrap_or_default());
                std::env::temp_dir().join(format!("groundwatch-{user}-{store:08x}"))
            }
        };
        let path = folder.join(file_name(name));
        // NFS locks only a file that is open for writing. Elsewhere reading is enough, so another user's file will do.
        let file = fs::create_dir_all(&folder)
            .and_then(|()| File::options().append(true).create(true).open(&path))
            .or_else(|error| File::open(&path).map_err(|_| Error::io("create", &path, error)))?;
        Ok((file, path))
    }
}

fn file_name(name: &str) -> String {
    url::form_urlencoded::byte_serialize(name.as_bytes()).collect()
}
