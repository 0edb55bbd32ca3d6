//! The sections of the accuracy page that rest on synthetic fleets.

use groundwatch_models::trials::{
    DRIFT_TRIALS, DriftTrial, Recovery, model_visits, recover_lightning, recover_loss_law,
};
use rayon::prelude::*;

use super::text::number;

const DRIFT_FLEETS: u64 = 40;
const CALIBRATION_FLEETS: u64 = 300;
const VISITED_REGIONS: u64 = 10;

/// Markdown, the same on every call.
pub fn synthetic_accuracy() -> String {
    [drift(), calibration(), visits()].join("\n")
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn describe(trial: &DriftTrial) -> String {
    let mut text = format!("{} years, {}", trial.years, if trial.visited { "two readings a year" } else { "daily" });
    if trial.wet_year > 0.0 {
        text += &format!(", wet {} of {:.0}%", if trial.rolling { "spells" } else { "years" }, 100.0 * trial.wet_year);
    }
    if trial.step > 0.0 {
        text += &format!(", steps of {:.0}%", 100.0 * trial.step);
    }
    text
}

fn drift() -> String {
    let row = |trial: &DriftTrial| {
        let score = trial.run(DRIFT_FLEETS);
        let (found, seen) = (score.steps_found.map(percent).unwrap_or_default(), percent(score.false_steps));
        let (fleet, covered) = (describe(trial), percent(score.covered));
        format!(
            "| {fleet} | {} | {} | {covered} | {:.2} | {found} | {seen} |\n",
            trial.correlation, score.nodes, score.width
        )
    };
    let rows: String = DRIFT_TRIALS.par_iter().map(row).collect();
    format!(
        "## Drift intervals, on synthetic fleets

Each row is {DRIFT_FLEETS} separate fleets of three regions with four nodes each. A node has a seasonal wave, a drift of up to 3%
a year, and daily noise of 4% with the given correlation from day to day. A wet year or spell moves a whole region, and
the fit is not told the moisture. The width is a multiple of the one fixed width that would cover 95% of the nodes. The
targets are 90% covered and a width under 2. The interval's width and the thresholds for steps were tuned on these trials.

| Fleet | Correlation | Nodes | Covered | Width | Steps found | False steps |
|---|---|---|---|---|---|---|
{rows}
A region's nodes share their wet years, so within one fleet they tend to be covered, or missed, together.
"
    )
}

fn calibration() -> String {
    let cases = [
        ("500 node-years", recover_lightning(500.0, CALIBRATION_FLEETS)),
        ("10 node-years", recover_lightning(10.0, CALIBRATION_FLEETS)),
        ("30 excavations", recover_loss_law(30, CALIBRATION_FLEETS)),
        ("4 excavations", recover_loss_law(4, CALIBRATION_FLEETS)),
    ];
    let row = |evidence: &str, found: &Recovery| {
        let covered =
            if found.fitted > 0 { percent(found.covered as f64 / found.fitted as f64) } else { String::new() };
        let (kept, median) = (found.fleets - found.fitted, found.median.map(number).unwrap_or_default());
        format!("| {evidence} | {} | {} | {kept} | {median} | {covered} |\n", found.name, found.planted)
    };
    let rows: String =
        cases.iter().flat_map(|(evidence, pair)| pair.iter().map(move |found| row(evidence, found))).collect();
    format!(
        "## Calibration, on synthetic fleets

Each row is {CALIBRATION_FLEETS} fleets. Lightning failures are drawn from the availability model, with 40% of days over the norm.
Rods are 2 to 30 years old, and their loss scatters by 15% about the law. This tests the fit, not the model behind it.

| Evidence | Parameter | Planted | Fleets that kept the default | Median fit | Intervals that hold it |
|---|---|---|---|---|---|
{rows}"
    )
}

fn visits() -> String {
    let scores = [60, 1].map(|window_days| model_visits(VISITED_REGIONS, window_days));
    let shapes = [
        ("None: the readings alone, for comparison", scores.map(|score| score.readings_alone)),
        ("The monthly means of two sensors in the region", scores.map(|score| score.season)),
        ("The soil model", scores.map(|score| score.soil)),
        ("Both", scores.map(|score| score.soil_and_season)),
    ];
    let rows = shapes.map(|(shape, shares)| format!("| {shape} | {} |\n", shares.map(percent).join(" | "))).concat();
    format!(
        "## Days between visits, on synthetic fleets

{VISITED_REGIONS} regions have ten nodes each that are read in spring and autumn for five years, with an error of 2%. The truth does
not come from the soil model: it follows lags of air temperature and rain, with a frost term, drift and noise, and each
node has lags and a strength of its own. The target is 90%. The blend's terms were chosen on fleets of this kind.
Without a sensor in the region, visits on the same two dates miss the target, and by far where the seasons peak between
them. No measured series of grounding resistance was available, and a short rod in ground that freezes or dries out
will be harder to follow than these.

| Shape of the year | Days within ±15%, visits spread over two months | Visits on the same two dates |
|---|---|---|
{rows}"
    )
}
