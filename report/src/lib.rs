//! The groundwatch report and the customer's statement, as HTML, CSV and Excel.
//!
//! The page's content is SQL in assets/content, and its words are the templates beside it. Nothing here judges:
//! every "meets" and "misses" is a row of `verdicts`.

mod assumptions;
mod chance;
pub mod chart;
mod comparison;
mod error;
mod export;
mod format;
mod output;
mod page;
mod part;
mod period;
mod reader;
mod rows;
mod screen;
mod sites;
mod statement;
mod templates;

use std::path::{Path, PathBuf};

use groundwatch_engine::{Options, Run, RunId};
use groundwatch_store::Store;
use minijinja::context;

pub use error::Error;
use error::Result;
pub use format::format_availability;
use output::Folder;
use part::Views;
pub use period::Period;
use reader::Reader;
use sites::Sites;
pub use statement::{Statement, write_statement};

/// Type, tables and figures for a plain page inside `<main>`.
pub const STYLE: &str = include_str!("../assets/base.css");

/// What to report on. The default is the whole of the last run.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Request {
    pub run: Option<RunId>,
    /// Only this period, with its own verdict, beside the period before.
    pub period: Option<Period>,
    /// Only this region.
    pub region: Option<String>,
}

/// A report that has been written, and its digest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    pub page: PathBuf,
    pub run: RunId,
    /// The region that was asked for, as the run spells it.
    pub region: Option<String>,
    /// The page's headline, as one line of plain text.
    pub headline: String,
    /// The verdict, the changes and the first work, as plain text.
    pub digest: String,
}

/// Writes index.html, report.xlsx and a CSV per summary table into `folder`, and gives the page's path.
///
/// Everything is read as the run had it, the last one if none is named. An earlier report in the
/// folder stays whole until all of the new one is written.
pub async fn write(store: &Store, options: &Options, run: Option<RunId>, folder: &Path) -> Result<PathBuf> {
    Ok(Box::pin(write_report(store, options, &Request { run, ..Request::default() }, folder)).await?.page)
}

/// As [`write`], for the whole run or a part of it.
pub async fn write_report(store: &Store, options: &Options, request: &Request, folder: &Path) -> Result<Report> {
    let (run, previous) = find_runs(store, request.run).await?;
    if let Some(period) = request.period {
        period.check(&run)?;
    }
    let mut reader = Reader::open(store, options, &run, request.period).await?;
    reader.prepare("places").await?;
    reader.prepare("assets").await?;
    reader.prepare("ids").await?;
    let sites = Sites::read(&reader).await?;

    let mut region = None;
    if let Some(wanted) = &request.region {
        let regions = "SELECT id AS name FROM report.places WHERE kind = 'region' ORDER BY 1";
        region = Some(part::find(&reader, "region", wanted, regions).await?);
    }
    // A period is set beside the period before, and not beside the previous run.
    let previous = previous.filter(|_| request.period.is_none());
    if let Some(previous) = &previous {
        let earlier = Reader::open(store, options, previous, None).await?;
        if let Some(region) = &region {
            earlier.prepare("places").await?;
            part::choose(&earlier, region)?;
            Views::install(&earlier).await?.keep_region().await?;
        }
        reader.session.context().register_catalog("previous", earlier.catalog()?);
    }
    let previous = previous.map(|previous| reader::describe(&previous, &run));
    reader.add_values(context! { region, previous });

    let mut notes = run.notes.clone();
    let mut views = None;
    if request.period.is_some() || region.is_some() {
        views = Some(Box::pin(narrow(&reader, request.period, region.as_deref())).await?);
    }
    if region.is_some() {
        let screen = part::other_regions(&reader).await?;
        notes.retain(|note| screen.passes(note));
    }

    reader.prepare("earth_tests").await?;

    let folder = Folder::create(folder)?;
    let assumptions = assumptions::list(&reader.session, &run).await?;
    let cover = export::Cover { period: request.period, region: region.clone(), notes, assumptions };
    let exports = Box::pin(export::start(&reader, &cover, &sites, &folder)).await?;
    let page = Box::pin(async {
        if let Some((views, period)) = views.as_ref().zip(request.period) {
            views.lead_with(period).await?;
        }
        page::render(&reader, &cover, &sites, previous.is_some(), &exports.files).await
    })
    .await;
    let unused = exports.finish().await?;
    let page = page?;
    folder.write(output::PAGE, page.html.as_bytes())?;
    Ok(Report { page: folder.publish(&unused)?, run: run.id, region, headline: page.headline, digest: page.digest })
}

/// Leaves only the period and the region in the reader's tables.
async fn narrow<'a>(reader: &'a Reader, period: Option<Period>, region: Option<&str>) -> Result<Views<'a>> {
    let views = Views::install(reader).await?;
    // A region's channels and networks cross other regions, so they are judged while those are still there.
    if let Some(period) = period {
        views.judge(period).await?;
    }
    if let Some(region) = region {
        part::choose(reader, region)?;
        views.keep_region().await?;
    }
    if let Some(period) = period {
        comparison::prepare(reader).await?;
        views.keep_period(period).await?;
    }
    Ok(views)
}

/// The run with this id or else the last, and the one before it.
async fn find_runs(store: &Store, id: Option<RunId>) -> Result<(Run, Option<Run>)> {
    let runs = groundwatch_engine::runs(store).await?;
    let id = id.or(runs.last().map(|run| run.id)).ok_or_else(|| Error::NoRun(store.location().into()))?;
    let run = runs.iter().find(|run| run.id == id).ok_or(groundwatch_engine::Error::NoSuchRun(id))?;
    Ok((run.clone(), runs.iter().rfind(|run| run.id < id).cloned()))
}

/// A run of the first release has no verdicts, and does not record what the log covers.
fn has_verdicts(run: &Run) -> bool {
    run.results.contains_key(&run.stored_name("verdicts"))
}
