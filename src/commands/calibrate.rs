//! `calibrate`: fits the parameters to the fleet, and keeps their versions.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use groundwatch_jobs::Request;
use groundwatch_studies::calibrate::{self, Calibration, Error};

use crate::App;
use crate::exit::Exit;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Fit the models' parameters to the fleet
    ///
    /// Prints each parameter's present and fitted value, with its interval and evidence, and tests
    /// each model on twelve months that were kept back from the fit. It works on the results of the
    /// last run, and makes a run first if there is none. A parameter that the data cannot
    /// determine keeps its value.
    #[command(after_help = "Example:\n  groundwatch calibrate --apply")]
    Calibrate(Arguments),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Store the fitted values as a new version, which later runs use
    #[arg(long)]
    apply: bool,
    /// Also store the fits that made the error on the held-out months worse
    #[arg(long, requires = "apply")]
    force: bool,
    /// Where to write the plot of model against measurement
    #[arg(long, value_name = "FILE", default_value = "calibration.svg")]
    plot: PathBuf,
    /// List the stored versions, and fit nothing
    #[arg(long, conflicts_with_all = ["apply", "plot", "restore"])]
    versions: bool,
    /// Make an earlier version the active one again; 0 is the settings alone
    #[arg(long, value_name = "VERSION", conflicts_with_all = ["apply", "plot"])]
    restore: Option<u32>,
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Calibrate(arguments) = self;
        let text = if arguments.versions {
            calibrate::versions(&app.store().await?).await?
        } else if let Some(earlier) = arguments.restore {
            match calibrate::restore(&app.store().await?, earlier.into()).await {
                Err(error @ Error::NoSuchVersion(_)) => return Err(Exit::Usage(error.to_string()).into()),
                outcome => format!("Restored version {earlier} as version {}. The next run will use it.", outcome?),
            }
        } else {
            Box::pin(fit(app, &arguments)).await?
        };
        Ok(writeln!(std::io::stdout(), "{text}")?)
    }
}

async fn fit(app: &App, arguments: &Arguments) -> anyhow::Result<String> {
    let (store, mut session) = (app.store().await?, app.session(None).await?);
    if session.run().is_none() {
        eprintln!("There is no run to calibrate on yet, so one is made first.");
        let mut request = Request::default();
        request.queries_dir = app.settings.queries_dir.clone();
        request.stale_after_days = app.settings.stale_after_days.into();
        groundwatch_jobs::run(&store, &app.options(), &request).await?;
        session = app.session(None).await?;
    }
    let calibration = Calibration::fit(&session).await?;
    let mut text = format!("{calibration}\n\n");
    if let Some(svg) = calibration.plot()? {
        let path = arguments.plot.display();
        std::fs::write(&arguments.plot, svg)
            .with_context(|| format!("cannot write {path}; nothing was stored. Name another file with --plot"))?;
        text += &format!("Model against measurement is plotted in {path}.\n");
    }
    if !arguments.apply {
        return Ok(text + "Nothing was stored. Add --apply to use the fitted values.");
    }
    let stored = if arguments.force { calibration.apply_all(&store).await? } else { calibration.apply(&store).await? };
    let held_back = if arguments.force { 0 } else { calibration.held_back() };
    if held_back > 0 {
        text += &format!(
            "{held_back} value(s) marked `worse` were held back: their fit predicts the last twelve months worse than \
             the present values do. Add --force to store them too.\n"
        );
    }
    Ok(match stored {
        Some(version) => format!("{text}Stored version {version}. The next run will use it."),
        None if held_back > 0 => text + "No other fit was made, so no version was stored.",
        None => text + "Nothing could be fitted, so no version was stored.",
    })
}
