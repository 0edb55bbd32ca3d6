//! `run`: the nightly jobs.

use std::io::Write;

use chrono::{Datelike, NaiveDate};
use comfy_table::{CellAlignment, Table, presets};
use groundwatch_engine::cluster::SchedulerUrl;
use groundwatch_engine::{Run, Session};
use groundwatch_jobs::{Error, Request};
use groundwatch_schemas::Columns;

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
    /// Run the SQL on the cluster of this scheduler, such as http://127.0.0.1:50050
    #[arg(long, value_name = "URL")]
    cluster: Option<SchedulerUrl>,
}

fn day(text: &str) -> Result<NaiveDate, &'static str> {
    let day = text.parse::<NaiveDate>().ok().filter(|day| (1900..2200).contains(&day.year()));
    day.ok_or("write a day from 1900 to 2199 as YYYY-MM-DD")
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Run(arguments) = self;
        let mut request = Request::default();
        (request.from, request.as_of, request.full) = (arguments.from, arguments.as_of, arguments.full);
        request.cluster = arguments.cluster;
        request.queries_dir = app.settings.queries_dir.clone();
        request.stale_after_days = app.settings.stale_after_days.into();
        let run = match groundwatch_jobs::run(&app.store().await?, &app.options(), &request).await {
            Err(error @ Error::EmptySpan { .. }) => return Err(Exit::Usage(error.to_string()).into()),
            outcome => outcome?,
        };

        let session = app.session(Some(run.id)).await?;
        let printed = writeln!(std::io::stdout(), "{}", summary(&run, &session).await?);
        if arguments.check {
            let breaches = groundwatch_jobs::breaches(&session).await?;
            if !breaches.is_empty() {
                return Err(Exit::Breach(breaches.join("\n  ")).into());
            }
        }
        Ok(printed?)
    }
}

/// The run in a line, the regions' figures, and what could not be computed.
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
    parts.extend(regions(session).await?);
    if !run.notes.is_empty() {
        parts.push(run.notes.iter().map(|note| format!("Note: {note}")).collect::<Vec<_>>().join("\n"));
    }
    Ok(parts.join("\n\n"))
}

async fn regions(session: &Session) -> anyhow::Result<Option<String>> {
    const FIGURES: [&str; 4] = ["classical", "dynamic", "monitored", "observed"];
    let rows = session.batch("SELECT * FROM region_availability WHERE period = 'all' ORDER BY region").await?;
    let norm = session.assumptions().parameters.availability_norm;
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header(["region", "nodes"].into_iter().chain(FIGURES).chain(["coverage", &format!("norm {norm}")]));
    for row in (0..rows.num_rows()).map(|index| rows.slice(index, 1)) {
        let number = |name| anyhow::Ok(row.floats(name)?.iter().next().flatten());
        let mut cells = vec![row.texts("region")?.value(0).to_owned(), row.ints("nodes")?.value(0).to_string()];
        for name in FIGURES {
            // Rounded down, so that no figure seems to meet a norm that it misses.
            cells.push(number(name)?.map_or("unknown".into(), |figure| format!("{:.6}", (figure * 1e6).floor() / 1e6)));
        }
        cells.push(format!("{:.0}%", (number("coverage")?.unwrap_or_default() * 100.0).floor()));
        let verdict = row.flags("meets_norm")?.iter().next().flatten();
        cells.push(verdict.map_or("unknown", |met| if met { "met" } else { "MISSED" }).into());
        table.add_row(cells);
    }
    table.column_iter_mut().skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    Ok((rows.num_rows() > 0).then(|| table.trim_fmt()))
}
