//! The report's folder. Files are drafted in a hidden folder inside it and then moved into place.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use crate::{Error, Result};

pub(crate) const PAGE: &str = "index.html";

#[derive(Clone)]
pub(crate) struct Folder {
    path: PathBuf,
    drafts: Arc<TempDir>,
}

impl Folder {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let drafts = fs::create_dir_all(path).and_then(|()| TempDir::with_prefix_in(".draft-", path));
        let drafts = drafts.map_err(|source| Error::Write { path: path.into(), source })?;
        Ok(Self { path: path.into(), drafts: Arc::new(drafts) })
    }

    pub(crate) fn scratch(&self) -> &Path {
        self.drafts.path()
    }

    pub(crate) fn draft(&self, name: &str, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        File::create(self.scratch().join(name)).and_then(|mut file| fill(&mut file)).map_err(self.failure(name))
    }

    pub(crate) fn write(&self, name: &str, content: &[u8]) -> Result<()> {
        self.draft(name, |file| file.write_all(content))
    }

    /// Moves the drafts into place, the page last, and removes what an earlier report left under the `unused` names.
    pub(crate) fn publish(self, unused: &[String]) -> Result<PathBuf> {
        let names = fs::read_dir(self.scratch()).and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect::<io::Result<Vec<_>>>()
        });
        let mut names = names.map_err(self.failure(PAGE))?;
        names.sort_by_key(|name| name == PAGE);
        for name in &names {
            fs::rename(self.scratch().join(name), self.path.join(name)).map_err(self.failure(name))?;
        }
        for name in unused.iter().filter(|name| self.path.join(name).is_file()) {
            fs::remove_file(self.path.join(name)).map_err(self.failure(name))?;
        }
        Ok(self.path.join(PAGE))
    }

    fn failure(&self, name: &str) -> impl FnOnce(io::Error) -> Error + use<> {
        let path = self.path.join(name);
        |source| Error::Write { path, source }
    }
}
