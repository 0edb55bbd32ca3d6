//! What `run --check` reports.

use groundwatch_engine::Session;
use groundwatch_judgement::rows;
use groundwatch_judgement::verdict::{Outcome, SubjectKind, Test, Verdict};

use crate::error::{Error, Result};

/// One line for each kind of verdict that fails the session's run: a breached norm, or stale data.
pub async fn breaches(session: &Session) -> Result<Vec<String>> {
    const NAMED: usize = 5;
    let Some(run) = session.run() else { return Ok(vec![NO_DAY.into()]) };
    if !run.has_built_in("verdicts") {
        return Err(Error::Invalid(format!(
            "run {} is of an earlier release and has no verdicts; start a new run",
            run.id
        )));
    }
    let failing = session.built_in().batch("SELECT * FROM verdicts WHERE fails_check ORDER BY rank").await?;
    let failing: Vec<Verdict> = rows::read(&failing)?;
    let line = |group: &[Verdict]| {
        let subjects: Vec<&str> = group.iter().take(NAMED).map(|verdict| verdict.subject.as_str()).collect();
        match (heading(&group[0]), group.len()) {
            (NO_DAY, _) => NO_DAY.into(),
            (what, ..=NAMED) => format!("{what}: {}", subjects.join(", ")),
            (what, count) => format!("{what}: {} and {} more", subjects.join(", "), count - NAMED),
        }
    };
    Ok(failing.chunk_by(|a, b| heading(a) == heading(b)).map(line).collect())
}

const NO_DAY: &str = "the run covers no day with data";

fn heading(verdict: &Verdict) -> &'static str {
    match (verdict.test, verdict.subject_kind) {
        (Test::OutageOpen, _) => "outages still open past the restoration norm",
        (Test::OpenCircuit, _) => "nodes with an open circuit",
        (Test::SteelFault, _) => "buried steel in fault class 2 or 3",
        (Test::EarthResistance, _) => "nodes over their resistance norm",
        (Test::ObservedAvailability, SubjectKind::Channel) => "channels observed below their norm",
        (Test::ObservedAvailability, _) => "regions observed below the availability norm",
        (Test::Restoration, _) => "regions over the restoration norm",
        (Test::DynamicAvailability, _) if verdict.result == Outcome::Unknown => match verdict.value {
            Some(_) => "regions with a dynamic figure for under half of the time",
            None => "regions with no dynamic figure to judge",
        },
        (Test::DynamicAvailability, SubjectKind::Region) => "regions below the availability norm",
        (Test::DynamicAvailability, SubjectKind::Channel) => "channels below their norm",
        (Test::DynamicAvailability, _) => "nodes below the availability norm",
        (Test::SensorReporting, _) => "nodes whose readings are stale",
        (Test::StationReporting, _) => "stations whose weather is stale",
        (Test::DaysCovered, _) => NO_DAY,
    }
}
