//! The queries of a run, and the tables that each one reads.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use datafusion::error::DataFusionError;
use datafusion::sql::resolve::resolve_table_references;
use groundwatch_engine::{Query, built_in_queries, names};

use crate::error::{Error, Result};
use crate::script::{Placeholders, Script};

#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) query: Query,
    /// Where the query stands, for messages.
    pub(crate) file: String,
    /// A user's query may read the clock, so it is never reused.
    pub(crate) built_in: bool,
    pub(crate) reads: BTreeSet<String>,
}

impl Job {
    fn new(query: Query, file: String, built_in: bool, placeholders: &Placeholders) -> Result<Self> {
        let mut job = Self { query, file, built_in, reads: BTreeSet::new() };
        job.reads = job.tables_read(placeholders).map_err(|error| job.failed(error))?;
        Ok(job)
    }

    pub(crate) fn name(&self) -> &str {
        self.query.name()
    }

    pub(crate) fn failed(&self, error: Error) -> Error {
        Error::Job { file: self.file.clone(), source: Box::new(error) }
    }

    fn tables_read(&self, placeholders: &Placeholders) -> Result<BTreeSet<String>> {
        let script = Script::read(&self.query.text, placeholders)?;
        if self.query.step.is_none() && script.statements.len() != 1 {
            return Err(Error::Invalid(format!("the file must hold one SELECT, not {}", script.statements.len())));
        }
        let read_by = |statements: &[String]| -> Result<BTreeSet<String>, DataFusionError> {
            let mut names = BTreeSet::new();
            for statement in statements {
                for statement in groundwatch_dialect::parse(statement)? {
                    let (tables, _) = resolve_table_references(&statement, true)?;
                    names.extend(tables.iter().map(|table| table.table().to_owned()));
                }
            }
            Ok(names)
        };
        let mut reads = read_by(&script.statements)?;
        reads.extend(read_by(&script.notes)?.into_iter().filter(|name| name != self.name()));
        reads.extend(self.query.needs.iter().cloned());
        Ok(reads)
    }
}

/// The files of the user's own queries, each with the name of its table.
pub(crate) fn own_files(folder: Option<&Path>) -> Result<Vec<(String, PathBuf)>> {
    let Some(folder) = folder else { return Ok(Vec::new()) };
    let unreadable = |source| Error::Unreadable { path: folder.into(), source };
    let entries = std::fs::read_dir(folder).map_err(unreadable)?;
    let paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<BTreeSet<_>, _>>().map_err(unreadable)?;
    let mut files: Vec<(String, PathBuf)> = Vec::new();
    for path in paths.into_iter().filter(|path| is_query(path)) {
        let file = path.display();
        let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        if !is_plain_name(&name) || !name.is_ascii() {
            return Err(Error::Invalid(format!(
                "{file}: the file's name becomes a table's, so start it with a letter and use only a-z, 0-9 and _"
            )));
        }
        if names::is_reserved(&name) || files.iter().any(|(other, _)| *other == name) {
            return Err(Error::Invalid(format!("{file}: there is a table `{name}` already. Rename the file")));
        }
        files.push((name, path));
    }
    Ok(files)
}

/// The built-in jobs and the user's, each after those whose tables it reads.
pub(crate) fn jobs(own_files: &[(String, PathBuf)], placeholders: &Placeholders) -> Result<Vec<Job>> {
    let own: BTreeSet<String> = own_files.iter().map(|(name, _)| name.clone()).collect();
    let stored = |name: &String| names::stored_name(name, &own);
    let mut jobs = Vec::new();
    for query in built_in_queries() {
        let mut job = Job::new(query.clone(), format!("{}.sql", query.name()), true, placeholders)?;
        job.query.table.name = stored(&job.query.table.name);
        job.query.needs = job.query.needs.iter().map(stored).collect();
        job.reads = job.reads.iter().map(stored).collect();
        jobs.push(job);
    }
    for (name, path) in own_files {
        jobs.push(own_job(name, path, placeholders)?);
    }
    ordered(jobs)
}

/// Editors leave hidden files beside those that they have open.
fn is_query(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql"))
        && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Whether a name needs no quotes in SQL, and is safe as a folder and in a Delta schema.
pub(crate) fn is_plain_name(name: &str) -> bool {
    name.starts_with(|letter: char| letter.is_alphabetic())
        && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

fn own_job(name: &str, path: &Path, placeholders: &Placeholders) -> Result<Job> {
    let text = std::fs::read_to_string(path).map_err(|source| Error::Unreadable { path: path.into(), source })?;
    // Tags are for the built-in queries: in a user's file they are comments like any other.
    let query = Query { text: text.trim_start_matches('\u{feff}').into(), ..Query::parse(name, "")? };
    Job::new(query, path.display().to_string(), false, placeholders)
}

fn ordered(mut waiting: Vec<Job>) -> Result<Vec<Job>> {
    let mut jobs = Vec::new();
    while !waiting.is_empty() {
        let unmade: BTreeSet<String> = waiting.iter().map(|job| job.name().to_owned()).collect();
        let before = jobs.len();
        jobs.extend(waiting.extract_if(.., |job| job.reads.is_disjoint(&unmade)));
        if jobs.len() == before {
            let files: Vec<_> = waiting.iter().map(|job| job.file.as_str()).collect();
            return Err(Error::Invalid(format!(
                "{} cannot be ordered: among them a query reads its own table, or two read each other's",
                files.join(", ")
            )));
        }
    }
    Ok(jobs)
}
