//! A stress study from a TOML file, with its sweeps.

mod text;

use std::collections::BTreeMap;

use groundwatch_models::stress::{Estimate, Figures, InvalidStudy, Outcome, Study, sensitivity, spread};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{}", .0.to_string().trim_end())]
    Toml(#[from] toml::de::Error),
    #[error(transparent)]
    Invalid(#[from] InvalidStudy),
    #[error("sweep of {input}: {problem}")]
    Sweep { input: String, problem: String },
    #[error("cannot start the threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// What a caller may set over the file.
#[derive(Debug, Clone, Copy, Default)]
pub struct Overrides {
    pub seed: Option<u64>,
    pub trials: Option<u64>,
    /// All cores when absent.
    pub threads: Option<usize>,
}

/// The outputs of a study. It prints as text and serialises as JSON.
#[derive(Debug, Serialize)]
pub struct Findings {
    #[serde(flatten)]
    pub outcome: Outcome,
    sweeps: Vec<Curve>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sweep {
    input: String,
    values: Vec<f64>,
}

#[derive(Debug, Deserialize)]
struct Sweeps {
    #[serde(default)]
    sweeps: Vec<Sweep>,
}

#[derive(Debug, Serialize)]
struct Curve {
    input: String,
    input_spread: Option<f64>,
    points: Vec<Point>,
    sensitivity: BTreeMap<&'static str, Sensitivity>,
}

#[derive(Debug, Serialize)]
struct Point {
    value: f64,
    #[serde(flatten)]
    outcome: Outcome,
}

#[derive(Debug, Serialize)]
struct Sensitivity {
    output_spread: Estimate,
    ratio: Option<Estimate>,
}

type Output = (&'static str, fn(&Figures) -> Estimate);

const SWEPT_OUTPUTS: [Output; 6] = [
    ("failure_probability", |figures| figures.failure_probability),
    ("expected_failures", |figures| figures.expected_failures),
    ("failure_flow_per_h", |figures| figures.failure_flow_per_h),
    ("mean_repair_h", |figures| figures.mean_repair_h),
    ("availability", |figures| figures.availability),
    ("operational_readiness", |figures| figures.operational_readiness),
];

/// Runs the study that a TOML text describes.
pub fn run(text: &str, overrides: Overrides) -> Result<Findings, Error> {
    // Both are read from the text, and not from a table, so that an error can show its line.
    let mut document = toml::de::DeTable::parse(text)?;
    document.get_mut().remove("sweeps");
    let study = Study::deserialize(toml::de::Deserializer::from(document)).map_err(|mut error| {
        error.set_input(Some(text));
        error
    })?;
    let Sweeps { sweeps } = toml::from_str(text)?;
    let mut table: Table = toml::from_str(text)?;
    table.remove("sweeps");

    let pool = rayon::ThreadPoolBuilder::new().num_threads(overrides.threads.unwrap_or(0)).build()?;
    let simulate = |mut study: Study, swept: &str| {
        study.seed = overrides.seed.filter(|_| swept != "seed").unwrap_or(study.seed);
        study.trials = overrides.trials.filter(|_| swept != "trials").or(study.trials);
        pool.install(|| study.run())
    };
    let outcome = simulate(study, "")?;
    let curves = sweeps.into_iter().map(|sweep| curve(&table, sweep, &simulate));
    Ok(Findings { outcome, sweeps: curves.collect::<Result<_, _>>()? })
}

fn curve(
    table: &Table,
    Sweep { input, values }: Sweep,
    simulate: &dyn Fn(Study, &str) -> Result<Outcome, InvalidStudy>,
) -> Result<Curve, Error> {
    let point = |&value: &f64| {
        let mut varied = Value::Table(table.clone());
        let whole = value.fract() == 0.0 && value.abs() < 1e15;
        *entry(&mut varied, &input).ok_or("the file has no such input. Name it by its keys, as in hazard.events")? =
            if whole { Value::Integer(value as i64) } else { Value::Float(value) };
        let study = varied.try_into().map_err(|error: toml::de::Error| format!("at {value}, {}", error.message()))?;
        Ok(Point { value, outcome: simulate(study, &input).map_err(|error| format!("at {value}, {error}"))? })
    };
    let points: Result<Vec<Point>, String> =
        if values.len() < 2 { Err("give at least two values".into()) } else { values.iter().map(point).collect() };
    let points = points.map_err(|problem| Error::Sweep { input: input.clone(), problem })?;

    let input_spread = spread(values);
    let sensitivity = SWEPT_OUTPUTS.map(|(name, output)| {
        let outputs: Vec<Estimate> = points.iter().map(|point| output(&point.outcome.site)).collect();
        let (output_spread, ratio) = sensitivity(&outputs, input_spread);
        (name, Sensitivity { output_spread, ratio })
    });
    Ok(Curve { input, input_spread, points, sensitivity: sensitivity.into() })
}

/// The place that a dotted path names. An array takes an index, and a last key that the file leaves out is made.
fn entry<'a>(root: &'a mut Value, path: &str) -> Option<&'a mut Value> {
    let last = path.matches('.').count();
    path.split('.').enumerate().try_fold(root, |value, (depth, key)| match value {
        Value::Array(items) => items.get_mut(key.parse::<usize>().ok()?),
        Value::Table(table) => {
            if depth == last {
                Some(table.entry(key).or_insert(Value::Integer(0)))
            } else {
                table.get_mut(key)
            }
        }
        _ => None,
    })
}
