//! `report`: a run's results as a page, a workbook and CSV files.

use std::io::Write;
use std::path::PathBuf;

use groundwatch_engine::RunId;

use crate::App;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Write a run's report: index.html, report.xlsx and a CSV per summary table
    ///
    /// The page is one file that needs no network. It shows the data, the parameters and the time zone
    /// as the run had them, so a run's report is the same whenever it is written.
    #[command(after_help = "Example:\n  groundwatch report --run 12 --out reports/12")]
    Report {
        /// Report on this run [default: the last]
        #[arg(long, value_name = "ID")]
        run: Option<RunId>,
        /// Folder to write to; an earlier report in it is replaced
        #[arg(long, value_name = "DIR", default_value = "groundwatch-report")]
        out: PathBuf,
    },
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Report { run, out } = self;
        let page = groundwatch_report::write(&app.store().await?, &app.options(), run, &out).await?;
        Ok(writeln!(std::io::stdout(), "{}", page.display())?)
    }
}
