//! `run`: the nightly jobs.

use std::io::Write;
use std::num::NonZeroU32;
use std::path::PathBuf;

use chrono::{Datelike, NaiveDate};
use comfy_table::{CellAlignment, Table, presets};
use groundwatch_engine::cluster::SchedulerUrl;
use groundwatch_engine::{Run, Session};
use groundwatch_jobs::{Error, Request};
use groundwatch_judgement::rows;
use groundwatch_judgement::verdict::{Basis, Outcome, SubjectKind, Test, Verdict};
use groundwatch_schemas::Columns;

use super::work::printable;
use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Compute the results from all that is stored
    ///
    /// Only what has changed since the previous run is computed again. The results become visible
    /// together when the run ends; one that fails or is killed leaves the last results as they were.
    #[command(after_help = "Example:\n  groundwatch run --from 2025-01-01 --as-of 2026-01-01 --check")]
    Run(Arguments),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// First day to cover [default: the first with a grounding reading or an incident]
    #[arg(long, value_name = "DAY", value_parser = day)]
    from: Option<NaiveDate>,
    /// Cover the days before this one [default: today]
    #[arg(long, value_name = "DAY", value_parser = day)]
    as_of: Option<NaiveDate>,
    /// Compute everything afresh, reusing nothing of the previous run
    #[arg(long)]
    full: bool,
    /// Exit with 3 if a norm is breached or data is stale
    #[arg(long)]
    check: bool,
    /// Then write the report, as `report` does [default: groundwatch-report]
    #[arg(long, value_name = "DIR", num_args = 0..=1, default_missing_value = "groundwatch-report")]
    report: Option<PathBuf>,
    /// Judge the means of the last N days only [default: the setting `judge_days`, or the whole run]
    #[arg(long, value_name = "N")]
    judge_days: Option<NonZeroU32>,
    /// Run the SQL on the cluster of this scheduler, such as http://127.0.0.1:50050
    #[arg(long, value_name = "URL")]
    cluster: Option<SchedulerUrl>,
}

pub(crate) fn day(text: &str) -> Result<NaiveDate, &'static str> {
    let day = text.parse::<NaiveDate>().ok().filter(|day| (1900..2200).contains(&day.year()));
    day.ok_or("write a day from 1900 to 2199 as YYYY-MM-DD")
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Run(arguments) = self;
        let mut request = Request::default();
        (request.from, request.as_of, request.full) = (arguments.from, arguments.as_of, arguments.full);
        request.cluster = arguments.cluster;
        request.judge_days = arguments.judge_days.or(app.settings.judge_days);
        request.queries_dir = app.settings.queries_dir.clone();
        request.stale_after_days = app.settings.stale_after_days.into();
        let run = match groundwatch_jobs::run(&app.store().await?, &app.options(), &request).await {
            Err(error @ Error::EmptySpan { .. }) => return Err(Exit::Usage(error.to_string()).into()),
            Err(error @ Error::BeforeAllData { .. }) if arguments.check => {
                return Err(Exit::Breach(format!("the run covers no day with data. {error}")).into());
            }
            Err(error @ Error::BeforeAllData { .. }) => return Ok(writeln!(std::io::stderr(), "warning: {error}.")?),
            outcome => outcome?,
        };

        let session = app.session(Some(run.id)).await?;
        let mut printed = writeln!(std::io::stdout(), "{}", summary(&run, &session).await?);
        if let Some(folder) = &arguments.report {
            let store = app.store().await?;
            let options = app.options();
            let page = Box::pin(groundwatch_report::write(&store, &options, Some(run.id), folder)).await?;
            printed = printed.and(writeln!(std::io::stdout(), "\nReport: {}", page.display()));
        }
        if arguments.check {
            let breaches = groundwatch_jobs::breaches(&session).await?;
            if !breaches.is_empty() {
                return Err(Exit::Breach(breaches.join("\n  ")).into());
            }
        }
        Ok(printed?)
    }
}

/// The run in a line, its verdict, the regions' figures, and what could not be computed.
pub(crate) async fn summary(run: &Run, session: &Session) -> anyhow::Result<String> {
    let seconds = (run.finished_at - run.started_at).as_seconds_f64();
    let reused = run.jobs.iter().filter(|job| job.reused).count();
    let mut parts = vec![format!(
        "Run {} covers {} up to {} ({}): {} jobs in {seconds:.1} s, {reused} of them unchanged.",
        run.id,
        run.from,
        run.as_of,
        run.assumptions.timezone,
        run.jobs.len(),
    )];
    let session = session.built_in();
    // What a sound node meets is never shown, and on a large fleet it is most of the table.
    let shown = "SELECT * FROM verdicts WHERE result = 'misses' OR subject_kind <> 'node' OR test = 'outage_open' ORDER BY rank";
    let verdicts: Vec<Verdict> = rows::read(&session.batch(shown).await?)?;
    parts.extend(findings(run, &verdicts));
    parts.extend(regions(&session, &verdicts).await?);
    if !run.notes.is_empty() {
        parts.push(run.notes.iter().map(|note| format!("Note: {note}")).collect::<Vec<_>>().join("\n"));
    }
    Ok(parts.join("\n\n"))
}

/// What is down now, then what was observed, then what the model expects: whatever does not meet its norm.
fn findings(run: &Run, verdicts: &[Verdict]) -> Option<String> {
    const NAMED: usize = 3;
    let first = verdicts.first()?;
    let mut lines = Vec::new();
    if first.from_day != run.from {
        lines.push(format!("Means are judged from {} up to {}.", first.from_day, first.until_day));
    }
    let is_notable = |verdict: &&Verdict| {
        verdict.result == Outcome::Misses || verdict.fails_check || verdict.test == Test::OutageOpen
    };
    for (basis, title) in [
        (Basis::Now, "Now"),
        (Basis::Observed, "Observed"),
        (Basis::Expected, "Expected by the model"),
        (Basis::Data, "Data"),
    ] {
        let mut notable: Vec<&Verdict> =
            verdicts.iter().filter(|verdict| verdict.basis == basis).filter(is_notable).collect();
        notable.sort_by_key(|verdict| (verdict.test, verdict.rank));
        if !notable.is_empty() {
            lines.push(format!("{title}:"));
        }
        for group in notable.chunk_by(|a, b| (a.test, a.subject_kind) == (b.test, b.subject_kind)) {
            for verdict in group.iter().take(NAMED) {
                let name = verdict.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
                let result = if verdict.result == Outcome::Misses { "MISSED " } else { "unknown" };
                let subject = format!("{} {}{name}", verdict.subject_kind.noun(), verdict.subject);
                lines.push(printable(&format!("  {result}  {subject}: {}", verdict.reason)));
            }
            if group.len() > NAMED {
                lines.push(format!("           and {} more like these, in `verdicts`", group.len() - NAMED));
            }
        }
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// The worst of a region's own verdicts and of those in it that fail the check.
fn region_result(region: &str, verdicts: &[Verdict]) -> &'static str {
    let counts = |verdict: &&Verdict| {
        let is_own = verdict.subject_kind == SubjectKind::Region && verdict.result != Outcome::Unknown;
        verdict.region.as_deref() == Some(region) && verdict.basis != Basis::Data && (is_own || verdict.fails_check)
    };
    match verdicts.iter().filter(counts).map(|verdict| verdict.result).min() {
        Some(Outcome::Misses) => "MISSED",
        Some(Outcome::Meets) => "met",
        Some(Outcome::Unknown) | None => "unknown",
    }
}

async fn regions(session: &Session, verdicts: &[Verdict]) -> anyhow::Result<Option<String>> {
    const FIGURES: [&str; 4] = ["classical", "dynamic", "monitored", "observed"];
    let query = "SELECT *, region_availability_norm(region) AS region_norm FROM region_availability WHERE period = 'all' ORDER BY region";
    let rows = session.batch(query).await?;
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header(["region", "nodes"].into_iter().chain(FIGURES).chain(["coverage", "logged", "norm", "verdict"]));
    for row in (0..rows.num_rows()).map(|index| rows.slice(index, 1)) {
        let number = |name| anyhow::Ok(row.floats(name)?.iter().next().flatten());
        let region = row.texts("region")?.value(0).to_owned();
        let mut cells = vec![printable(&region), row.ints("nodes")?.value(0).to_string()];
        for name in FIGURES {
            // Rounded down, so that no figure seems to meet a norm that it misses.
            cells.push(number(name)?.map_or("unknown".into(), |figure| format!("{:.6}", (figure * 1e6).floor() / 1e6)));
        }
        for name in ["coverage", "logged_share"] {
            cells.push(format!("{:.0}%", (number(name)?.unwrap_or_default() * 100.0 + 1e-9).floor()));
        }
        cells.push(number("region_norm")?.unwrap_or_default().to_string());
        cells.push(region_result(&region, verdicts).into());
        table.add_row(cells);
    }
    table.column_iter_mut().skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    Ok((rows.num_rows() > 0).then(|| table.trim_fmt()))
}
