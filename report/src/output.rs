//! The report's folder. Files are drafted in a hidden folder inside it and then moved into place.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use crate::{Error, Result};

pub(crate) const PAGE: &str = "index.html";
pub(crate) const WORKBOOK: &str = "report.xlsx";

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

    /// A draft's name may start with a folder.
    pub(crate) fn create_draft(&self, name: &str) -> Result<File> {
        let path = self.scratch().join(name);
        create_parent(&path).and_then(|()| File::create(path)).map_err(self.failure(name))
    }

    pub(crate) fn draft(&self, name: &str, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        fill(&mut self.create_draft(name)?).map_err(self.failure(name))
    }

    pub(crate) fn write(&self, name: &str, content: &[u8]) -> Result<()> {
        self.draft(name, |file| file.write_all(content))
    }

    /// Moves the drafts into place, the page last, and removes what an earlier report left under the `unused` names.
    pub(crate) fn publish(self, unused: &[String]) -> Result<PathBuf> {
        let mut names = files_in(self.scratch()).map_err(self.failure(PAGE))?;
        names.sort_by_key(|name| name == PAGE);
        for name in &names {
            let path = self.path.join(name);
            create_parent(&path)
                .and_then(|()| fs::rename(self.scratch().join(name), path))
                .map_err(self.failure(name))?;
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

fn create_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

/// The files in a folder and below it, by their paths from there.
fn files_in(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            names.extend(files_in(&entry.path())?.iter().map(|file| format!("{name}/{file}")));
        } else {
            names.push(name);
        }
    }
    Ok(names)
}
