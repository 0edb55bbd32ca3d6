//! Where a store's files lie. Paths are relative to the store, with `/` between their parts.

mod local;
mod s3;

use std::fmt::Debug;
use std::fs::File;
use std::sync::Arc;

use bytes::Bytes;
use chrono::{DateTime, Utc};
pub(crate) use local::Local;
use object_store::ObjectStore;
pub(crate) use s3::S3;
use url::Url;

use crate::Result;

#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) size: u64,
    pub(crate) modified: DateTime<Utc>,
    pub(crate) is_folder: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Nobody else uses the name, or reads it yet. The name is durable only after [`Storage::sync`].
    Unique,
    /// The file appears whole or not at all, and only if the name is free.
    IfAbsent,
    /// The file appears whole, in the place of any other.
    Replace,
    /// As `Replace`, but nothing is synced: after a power cut the file may be old, short or gone.
    Hint,
}

/// Tells cleanup, in any process on the machine, that a file or folder is in use.
#[derive(Debug, Clone, Default)]
pub(crate) struct Lease {
    _file: Option<Arc<File>>,
}

/// Every method blocks.
pub(crate) trait Storage: Debug + Send + Sync {
    /// A folder that does not exist is empty.
    fn list(&self, folder: &str) -> Result<Vec<Entry>>;

    fn read(&self, path: &str) -> Result<Option<Bytes>>;

    /// Makes the folders above the file as needed. False if the name was taken under [`Mode::IfAbsent`].
    fn write(&self, path: &str, bytes: Bytes, mode: Mode) -> Result<bool>;

    /// A file that is already gone is no error.
    fn remove(&self, path: &str) -> Result<()>;

    /// Removes a file if it can. Unlike the other methods, this may be called on the runtime's threads.
    fn discard(&self, path: &str);

    /// Makes the names in a folder durable.
    fn sync(&self, _folder: &str) -> Result<()> {
        Ok(())
    }

    /// Makes a folder, and makes it and all those above it durable.
    fn establish(&self, _folder: &str) -> Result<()> {
        Ok(())
    }

    fn lease(&self, _path: &str) -> Lease {
        Lease::default()
    }

    fn is_leased(&self, _path: &str) -> bool {
        false
    }

    fn now(&self) -> DateTime<Utc> {
        Utc::now()
    }

    /// The path as a user would write it.
    fn describe(&self, path: &str) -> String;

    fn object_store(&self) -> (Url, Arc<dyn ObjectStore>);

    /// The path within [`Self::object_store`].
    fn object_path(&self, path: &str) -> String;
}
