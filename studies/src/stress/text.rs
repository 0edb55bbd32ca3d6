//! The findings of a stress study as text.

use std::fmt;

use comfy_table::Table;
use comfy_table::presets::NOTHING;
use groundwatch_models::stress::{Estimate, Figures};

use super::{Curve, Findings, SWEPT_OUTPUTS};

/// Four digits of the figure, or of its distance from 1 if that is what tells.
fn number(value: f64) -> String {
    let telling = if value > 0.9 && value < 1.0 { 10.0 * (1.0 - value) } else { value };
    match telling {
        0.0 => "0".into(),
        _ if value < 1e-3 => format!("{value:.3e}"),
        _ => format!("{value:.*}", (3.0 - telling.log10().floor()).clamp(0.0, 15.0) as usize),
    }
}

fn with_limits<T>(estimate: Estimate<T>, show: impl Fn(T) -> String) -> String {
    format!("{} [{}, {}]", show(estimate.value), show(estimate.low), show(estimate.high))
}

fn threshold(figures: &Figures) -> String {
    with_limits(figures.least_threshold, |threshold| threshold.map_or("none".into(), number))
}

fn spares(figures: &Figures) -> String {
    with_limits(figures.spares, |spares| spares.to_string())
}

fn write_table(f: &mut fmt::Formatter<'_>, title: &str, rows: impl IntoIterator<Item = Vec<String>>) -> fmt::Result {
    let mut table = Table::new();
    table.load_preset(NOTHING).add_rows(rows);
    writeln!(f, "\n{title}\n{}", table.trim_fmt())
}

fn write_figures(f: &mut fmt::Formatter<'_>, title: &str, figures: &Figures) -> fmt::Result {
    let outputs = SWEPT_OUTPUTS.map(|(name, output)| vec![name.into(), with_limits(output(figures), number)]);
    let others = [vec!["spares".into(), spares(figures)], vec!["least_threshold".into(), threshold(figures)]];
    write_table(f, &format!("{title} (modules: {})", figures.modules), outputs.into_iter().chain(others))
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = &self.outcome;
        writeln!(
            f,
            "{} trials of {} h, seed {}. Limits in brackets are at a confidence of {}.\n\
             Spares cover demand with a chance of {}. The least threshold meets availability {} and readiness {}.",
            outcome.trials,
            outcome.period_h,
            outcome.seed,
            outcome.confidence,
            outcome.spares_confidence,
            outcome.required_availability,
            outcome.required_readiness,
        )?;
        write_figures(f, "Whole site", &outcome.site)?;
        for (name, figures) in &outcome.types {
            write_figures(f, &format!("Type {name}"), figures)?;
        }
        let classes = outcome.repair_classes.iter().map(|class| {
            let limit = class.up_to_h.filter(|hours| *hours > 0.0).map(|hours| format!("up to {hours} h"));
            vec![class.class.into(), limit.unwrap_or_default(), with_limits(class.probability, number)]
        });
        write_table(f, "Chance of each repair class", classes)?;
        self.sweeps.iter().try_for_each(|curve| curve.fmt(f))
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header =
            ["value", "expected_failures", "availability", "operational_readiness", "spares", "least_threshold"];
        let points = self.points.iter().map(|point| {
            let site = &point.outcome.site;
            let outputs = [site.expected_failures, site.availability, site.operational_readiness];
            let outputs = outputs.map(|output| with_limits(output, number));
            [point.value.to_string()].into_iter().chain(outputs).chain([spares(site), threshold(site)]).collect()
        });
        write_table(
            f,
            &format!("Sweep of {}, whole site", self.input),
            [header.map(String::from).to_vec()].into_iter().chain(points),
        )?;

        let percent = |spread: f64| format!("{:.1}%", 100.0 * spread);
        let outputs = self.sensitivity.iter().map(|(name, found)| {
            let ratio = found.ratio.map_or("none".into(), |ratio| with_limits(ratio, number));
            vec![(*name).into(), with_limits(found.output_spread, percent), ratio]
        });
        let title = format!(
            "Sensitivity to {}, whose spread is {}",
            self.input,
            self.input_spread.map_or("none".into(), percent)
        );
        write_table(f, &title, [["output", "spread", "ratio"].map(String::from).to_vec()].into_iter().chain(outputs))
    }
}
