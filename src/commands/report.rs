//! `report` and `statement`: a run's results as a page, a workbook and CSV files, and their delivery.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use groundwatch_engine::RunId;
use groundwatch_notify::{Attachment, Digest, Receiver};
use groundwatch_report::{Period, Report, Request, Statement};

use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Write a run's report: index.html, report.xlsx and a CSV per summary table
    ///
    /// The page is one file that needs no network. It shows the data, the parameters and the time zone
    /// as the run had them, so a run's report is the same whenever it is written.
    #[command(after_help = "Examples:\n  groundwatch report --run 12 --out reports/12\n  \
                            groundwatch report --period 2025-Q2 --region north --send")]
    Report {
        /// Report on this run [default: the last]
        #[arg(long, value_name = "ID")]
        run: Option<RunId>,
        /// Only this month (2025-04), quarter (2025-Q2) or year, with its own verdict, beside the one before
        #[arg(long)]
        period: Option<Period>,
        /// Only this region
        #[arg(long)]
        region: Option<String>,
        /// Send a digest to the receivers under [alarms], by e-mail with the page attached; exit with 1 if any fails
        #[arg(long)]
        send: bool,
        /// Folder to write to; an earlier report in it is replaced
        #[arg(long, value_name = "DIR", default_value = "groundwatch-report")]
        out: PathBuf,
    },
    /// Write a customer's statement of observed availability: index.html and statement.xlsx
    ///
    /// It gives each of the customer's channels against its norm, with every outage, the planned work that was
    /// excused, and the time that the incident log does not cover. It shows no other customer.
    #[command(after_help = "Example:\n  groundwatch statement --period 2025-04 --customer Acme --out statements/acme")]
    Statement {
        /// A month (2025-04), a quarter (2025-Q2) or a year
        #[arg(long)]
        period: Period,
        /// A customer of the table `channels` [default: the regions are covered instead]
        #[arg(long, value_name = "NAME")]
        customer: Option<String>,
        /// Take the figures from this run [default: the last]
        #[arg(long, value_name = "ID")]
        run: Option<RunId>,
        /// Folder to write to; an earlier statement in it is replaced
        #[arg(long, value_name = "DIR", default_value = "groundwatch-statement")]
        out: PathBuf,
    },
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let (store, options) = (app.store().await?, app.options());
        match self {
            Self::Report { run, period, region, send, out } => {
                let receivers = if send { Some(app.settings.alarms.receivers()?) } else { None };
                let mut request = Request::default();
                (request.run, request.period, request.region) = (run, period, region);
                let report = Box::pin(groundwatch_report::write_report(&store, &options, &request, &out)).await?;
                // A closed standard output must not stop the delivery, nor hide its failure.
                let printed = writeln!(std::io::stdout(), "{}", report.page.display());
                if let Some(receivers) = receivers {
                    deliver(&report, period, &receivers).await?;
                }
                Ok(printed?)
            }
            Self::Statement { period, customer, run, out } => {
                let mut statement = Statement::new(period);
                (statement.customer, statement.run) = (customer, run);
                let page = Box::pin(groundwatch_report::write_statement(&store, &options, &statement, &out)).await?;
                Ok(writeln!(std::io::stdout(), "{}", page.display())?)
            }
        }
    }
}

/// Tries every receiver that takes the digest, whatever becomes of the others.
async fn deliver(report: &Report, period: Option<Period>, receivers: &[Receiver]) -> anyhow::Result<()> {
    let period = period.map(|period| period.to_string());
    let scope: String = [&report.region, &period].into_iter().flatten().map(|part| format!(", {part}")).collect();
    let mut digest = Digest::new(format!("groundwatch{scope}: {}", report.headline), report.digest.clone());
    digest.region = report.region.clone();
    digest.data = serde_json::json!({ "run_id": report.run, "period": period, "headline": report.headline });
    let page = std::fs::read(&report.page).with_context(|| format!("cannot read {}", report.page.display()))?;
    digest.attachments.push(Attachment::new("report.html", "text/html; charset=utf-8", page));

    let takers: Vec<_> = receivers.iter().filter(|receiver| receiver.takes_digest(&digest)).collect();
    if takers.is_empty() {
        let remedy = "Add an [[alarms.receiver]] to the settings, or check the `kinds` and `regions` of those there";
        return Err(Exit::Usage(format!("the report is written, but no receiver takes its digest. {remedy}")).into());
    }
    let mut failures = Vec::new();
    for receiver in &takers {
        match receiver.send_digest(&digest).await {
            Ok(()) => eprintln!("Sent the digest to {}.", receiver.name()),
            Err(failure) => failures.push(format!("{}: {failure}", receiver.name())),
        }
    }
    anyhow::ensure!(
        failures.is_empty(),
        "the report is written, but {} of {} receivers did not get its digest:\n  {}",
        failures.len(),
        takers.len(),
        failures.join("\n  ")
    );
    Ok(())
}
