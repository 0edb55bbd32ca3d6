//! Calibration: fits the models' parameters to a fleet, and tests each fit on months that it has not seen.
//!
//! Every model is fitted twice: to all but the last twelve months of its evidence, for the test, and to all of it,
//! for the values that are stored.

mod accuracy;
mod check;
mod electrodes;
mod failures;
mod history;
mod plot;
mod stations;
mod text;
mod versions;

use std::collections::HashMap;

use groundwatch_engine::{RunId, Session};
use groundwatch_models::calibration::Fitted;
use groundwatch_transform::electrodes::Calibrated;

pub use self::accuracy::synthetic_accuracy;
use self::check::{Check, Verdict};
pub use self::versions::{restore, versions};

/// The span that is kept back from a fit to test it.
const HELD_OUT_DAYS: i32 = 365;
const FLEET: &str = "fleet";
/// Parameters that are right only together, so that one is never stored while the other is held back.
const PAIRS: [[&str; 2]; 2] = [[failures::BETA, failures::REACH], [Calibrated::LOSS, Calibrated::LOSS_EXPONENT]];

type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Engine(#[from] groundwatch_engine::Error),
    #[error(transparent)]
    Store(#[from] groundwatch_store::Error),
    #[error(transparent)]
    Arrow(#[from] arrow::error::ArrowError),
    #[error("a fitted value cannot be stored: {0}")]
    Invalid(#[from] groundwatch_schemas::Invalid),
    #[error("calibration works on the results of a run, and there is none. Start one with `groundwatch run`")]
    NoRun,
    #[error("there is no version {0} of the parameters. `groundwatch calibrate --versions` lists them")]
    NoSuchVersion(i64),
    #[error("version {0} of the parameters was stored by someone else meanwhile. Nothing was changed; try again")]
    Overtaken(i64),
    #[error("the plot cannot be drawn: {0}")]
    Plot(String),
}

/// What the fleet's data say of one parameter.
#[derive(Debug, Clone)]
struct Finding {
    scope: String,
    name: String,
    present: Option<f64>,
    fitted: Fitted,
    evidence: String,
    /// `None` if it was not tested.
    verdict: Option<Verdict>,
}

impl Finding {
    fn new(scope: &str, name: &str, present: Option<f64>, fitted: Fitted, evidence: &str) -> Self {
        Self {
            scope: scope.to_owned(),
            name: name.to_owned(),
            present,
            fitted,
            evidence: evidence.to_owned(),
            verdict: None,
        }
    }

    fn refutes_present(&self) -> bool {
        // Equal measurements give an interval of no width, which rounding alone would put beside the value.
        let is_outside =
            |low: f64, high: f64, present: f64| present < low * (1.0 - 1e-9) || present > high * (1.0 + 1e-9);
        self.fitted.ok().zip(self.present).is_some_and(|(fit, present)| is_outside(fit.low, fit.high, present))
    }
}

/// The fitted parameters of a fleet, and how well they predict. It displays as the report that the command prints.
#[derive(Debug)]
pub struct Calibration {
    run: RunId,
    /// The version of the present values; 0 for the settings alone.
    version: i64,
    findings: Vec<Finding>,
    checks: Vec<Check>,
    /// The present values that the data rule out, though they are too few for a fit.
    refuted: Vec<String>,
    notes: Vec<String>,
}

impl Calibration {
    /// Fits every model to the last run's results. Nothing is stored.
    pub async fn fit(session: &Session) -> Result<Self> {
        let run = session.run().ok_or(Error::NoRun)?;
        let version = session.parameters_version();
        let mut calibration = Self {
            run: run.id,
            version,
            findings: Vec::new(),
            checks: Vec::new(),
            refuted: Vec::new(),
            notes: Vec::new(),
        };
        Box::pin(failures::calibrate(session, &mut calibration)).await?;
        Box::pin(electrodes::calibrate(session, run, &mut calibration)).await?;
        Box::pin(stations::calibrate(session, &mut calibration)).await?;
        calibration.judge();
        if version > 0 && !calibration.checks.is_empty() {
            let seen =
                format!("Version {version} may have been fitted to the held-out months, which flatters `before`.");
            calibration.notes.push(seen);
        }
        if run.parameters_version != version {
            let stale = format!("Run {} was made before version {version}; `groundwatch run` puts it to use.", run.id);
            calibration.notes.push(stale);
        }
        Ok(calibration)
    }

    /// How many fitted values [`Self::apply`] leaves out, because their fit made the held-out error worse.
    pub fn held_back(&self) -> usize {
        self.findings.iter().filter(|finding| finding.verdict == Some(Verdict::Worse)).count()
    }

    /// Gives each fitted value the worst verdict of the checks that tested it.
    fn judge(&mut self) {
        let mut verdicts: HashMap<(&str, &str), Option<Verdict>> = HashMap::new();
        for check in self.checks.iter().filter(|check| check.decides) {
            let verdict = check.verdict();
            for tested in &check.fitted {
                let name = tested.name.as_str();
                let pair = PAIRS.iter().filter(|pair| verdict == Some(Verdict::Worse) && pair.contains(&name));
                for name in pair.flatten().copied().chain([name]) {
                    let worst = verdicts.entry((&tested.scope, name)).or_default();
                    *worst = verdict.max(*worst);
                }
            }
        }
        for finding in self.findings.iter_mut().filter(|finding| finding.fitted.is_ok()) {
            let verdict = verdicts.get(&(finding.scope.as_str(), finding.name.as_str())).copied().flatten();
            finding.verdict = verdict;
        }
    }
}
