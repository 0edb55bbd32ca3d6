//! What a node, or the stored fleet, would do over the years, in each variant of a scenario.
//!
//! `file` reads the scenario, `plan` and `stored` turn its variants into sites, `outcome` lives them through the
//! weather, and `text`, `tables` and `page` present the figures.

mod file;
mod outcome;
mod page;
mod plan;
mod published;
mod stored;
mod tables;
mod text;

use std::path::{Path, PathBuf};

use groundwatch_engine::Session;

pub use self::file::Scenario;
pub use self::outcome::Outcome;

type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a scenario could not be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{}: {reason}", path.display())]
    Scenario { path: PathBuf, reason: String },
    #[error("cannot write {}: {reason}. Name another folder with --out", path.display())]
    Write { path: PathBuf, reason: String },
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error(transparent)]
    Arrow(#[from] arrow::error::ArrowError),
}

impl Scenario {
    /// What the scenario leaves open comes from the session's parameters. No table is read unless it names a station or
    /// the fleet.
    pub async fn run(self, session: &Session) -> Result<Outcome> {
        let stored = Box::pin(stored::Stored::load(session, &self)).await?;
        let plan = plan::Plan::new(&self, &session.assumptions().parameters, &stored);
        let plan = plan.map_err(|reason| Error::Scenario { path: self.path.clone(), reason })?;
        Ok(Outcome::new(self, plan))
    }
}

impl Outcome {
    /// Writes index.html with its charts, and the tables as CSV.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let fail = |path: &Path, reason: String| Error::Write { path: path.to_owned(), reason };
        std::fs::create_dir_all(folder).map_err(|error| fail(folder, error.to_string()))?;
        let (tables, page) = rayon::join(|| tables::files(self), || page::html(self));
        let page = page.map_err(|reason| fail(&folder.join("index.html"), reason))?;
        for (name, content) in tables.into_iter().chain([("index.html", page)]) {
            let path = folder.join(name);
            std::fs::write(&path, content).map_err(|error| fail(&path, error.to_string()))?;
        }
        Ok(())
    }
}
