//! The recipes in the settings, and the files that each has not seen yet.

use std::fs::File;
use std::hash::Hasher;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use chrono::Utc;
use groundwatch_import::{PitRule, Summary};
use groundwatch_schemas::tables::IMPORTED_FILES;
use groundwatch_schemas::{Columns, RowBuilder, Value};
use groundwatch_store::Store;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::flags::Recipe;
use super::perform::perform;
use crate::App;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ImportSettings {
    pub(crate) pits: PitRule,
    recipes: Vec<Scheduled>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Scheduled {
    recipe: String,
    /// A folder, or a pattern such as `exports/tickets-*.csv`.
    files: String,
}

/// Imports each new file by itself, so that one that is refused holds back no other.
pub(super) async fn run(app: &App, dry_run: bool) -> anyhow::Result<()> {
    let recipes = &app.settings.import.recipes;
    if recipes.is_empty() {
        writeln!(std::io::stdout(), "The settings list no recipes under [[import.recipes]].")?;
    }
    let mut failures = 0;
    for scheduled in recipes {
        failures += match import_new(app, scheduled, dry_run).await {
            Ok(refused) => refused,
            Err(error) => report(&error),
        };
    }
    if failures > 0 {
        bail!("{failures} of the scheduled imports failed, and will be tried again next time");
    }
    Ok(())
}

fn report(error: &anyhow::Error) -> usize {
    eprintln!("error: {error:#}");
    1
}

/// Gives the number of files that were refused.
async fn import_new(app: &App, scheduled: &Scheduled, dry_run: bool) -> anyhow::Result<usize> {
    let recipe = Recipe::read(Path::new(&scheduled.recipe))?;
    let store = app.store().await?;
    let stored = store.read(&IMPORTED_FILES).await?;
    let (recipes, digests) = (stored.texts("recipe")?, stored.texts("digest")?);
    let own = recipes.iter().zip(&digests).filter(|(recipe, _)| *recipe == Some(scheduled.recipe.as_str()));
    let mut seen: Vec<String> = own.filter_map(|(_, digest)| digest.map(Into::into)).collect();
    let files = files(&scheduled.files)?;
    let (mut new, mut refused) = (0, 0);
    for path in &files {
        let import = async {
            let digest = digest(path).with_context(|| format!("cannot read {}", path.display()))?;
            if seen.contains(&digest) {
                return Ok(None);
            }
            let (options, rules) = (recipe.flags.options(&app.settings, dry_run)?, recipe.flags.rules(&app.settings)?);
            let summary = perform(&store, &recipe.table, std::slice::from_ref(path), &options, &rules).await?;
            if !dry_run {
                remember(&store, &scheduled.recipe, &digest, path).await?;
            }
            anyhow::Ok::<Option<(String, Summary)>>(Some((digest, summary)))
        };
        match import.await {
            Ok(None) => {}
            Ok(Some((digest, summary))) => {
                write!(std::io::stdout(), "{summary}")?;
                seen.push(digest);
                new += 1;
            }
            Err(error) => refused += report(&error),
        }
    }
    let (name, old) = (&scheduled.recipe, files.len() - new - refused);
    writeln!(
        std::io::stdout(),
        "{name}: of the files in {}, {new} new, {old} seen before, {refused} refused",
        scheduled.files
    )?;
    Ok(refused)
}

/// The files in a folder or under a pattern, oldest first, so that the newest export has the last word.
fn files(place: &str) -> anyhow::Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = if Path::new(place).is_dir() {
        let entries = std::fs::read_dir(place).with_context(|| format!("cannot list {place}"))?;
        entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?
    } else if place.contains(['*', '?', '[']) {
        glob::glob(place).with_context(|| format!("{place} is not a pattern"))?.collect::<Result<_, _>>()?
    } else if Path::new(place).is_file() {
        vec![place.into()]
    } else {
        bail!("{place}, in [[import.recipes]], is neither a folder, a file nor a pattern");
    };
    // Hidden files, a spreadsheet's locks and unfinished copies are no exports.
    let is_export = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_unfinished = [".tmp", ".part", ".filepart", ".crdownload"].iter().any(|end| name.ends_with(end));
        path.is_file() && !name.starts_with(['.', '~']) && !is_unfinished
    };
    paths.retain(is_export);
    paths.sort_by_cached_key(|path| (path.metadata().and_then(|file| file.modified()).ok(), path.clone()));
    Ok(paths)
}

fn digest(path: &Path) -> std::io::Result<String> {
    let mut file = File::open(path)?;
    let mut hasher = XxHash64::with_seed(0);
    let mut buffer = vec![0; 64 << 10];
    while let length @ 1.. = file.read(&mut buffer)? {
        hasher.write(&buffer[..length]);
    }
    Ok(format!("{}:{:016x}", hasher.total_len(), hasher.finish()))
}

async fn remember(store: &Store, recipe: &str, digest: &str, path: &Path) -> anyhow::Result<()> {
    let mut rows = RowBuilder::new(&IMPORTED_FILES);
    rows.push_named([
        ("recipe", Value::Text(recipe.into())),
        ("digest", Value::Text(digest.into())),
        ("file", Value::Text(path.display().to_string())),
        ("imported_at", Value::Time(Utc::now().timestamp_micros())),
    ])?;
    store.insert_new(&IMPORTED_FILES, rows.finish()).await?;
    Ok(())
}
