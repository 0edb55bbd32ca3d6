//! A scenario as one offline page.

use groundwatch_models::scenario::YEAR_DAYS;
use groundwatch_report::STYLE;
use groundwatch_report::chart::{LineChart, Series};
use minijinja::{Environment, context};

use super::outcome::{Band, Course, Figures, Outcome};

/// A variant's figures along a chart's axis.
type Axis = Vec<(f64, Figures)>;

pub(super) fn html(outcome: &Outcome) -> Result<String, String> {
    let scenario = &outcome.scenario;
    let page = context! {
        title => scenario.title,
        description => scenario.description,
        basis => outcome.basis(),
        notes => outcome.notes,
        style => STYLE,
        charts => charts(outcome),
        tables => outcome.tables(true),
        fleet => scenario.fleet.is_some(),
    };
    // The name's extension turns escaping on.
    Environment::new().render_named_str("page.html", include_str!("page.html"), page).map_err(|error| error.to_string())
}

/// Each chart's title and SVG.
fn charts(outcome: &Outcome) -> Vec<(String, String)> {
    let last = outcome.scenario.years;
    let each = |axis: &dyn Fn(&Course) -> Axis| outcome.variants.iter().map(axis).collect::<Vec<_>>();
    let days_of = |year: usize| {
        each(&|course| (0..YEAR_DAYS).map(|day| (day as f64 + 1.0, course.day((year - 1) * YEAR_DAYS + day))).collect())
    };
    let chart = |chart: LineChart, axes: &[Axis], figure: fn(&Figures) -> Option<Band>| {
        outcome.variants.iter().zip(axes).fold(chart, |chart, (course, axis)| {
            let line = Series::line(
                &course.name,
                axis.iter().map(|(x, figures)| (*x, figure(figures).map_or(f64::NAN, |band| band.mean))),
            );
            let band = axis.iter().filter_map(|(x, figures)| figure(figures).map(|band| (*x, band.low, band.high)));
            chart.series(if outcome.has_bands() { line.band(band) } else { line })
        })
    };
    let resistance = |title: &str, x_label: &str, axes: &[Axis]| {
        let chart = chart(LineChart::new(title, x_label, "Ω"), axes, |figures| figures.resistance_ohm);
        let svg = match outcome.norm_ohm {
            Some(norm_ohm) => chart.norm(norm_ohm, "norm").svg(),
            None => chart.svg(),
        };
        (title.to_owned(), svg)
    };
    let downtime = |title: &str, x_label: &str, axes: &[Axis]| {
        (
            title.to_owned(),
            chart(LineChart::new(title, x_label, "hours"), axes, |figures| Some(figures.downtime_h())).svg(),
        )
    };

    let mut charts = Vec::new();
    if last > 1 {
        let years = each(&|course| (1..=last).map(|year| (year as f64, course.period(Some(year), None))).collect());
        charts.extend([downtime("Downtime a year", "year", &years), resistance("Mean resistance", "year", &years)]);
    }
    for year in [1, last].into_iter().take(last) {
        let days = days_of(year);
        charts.push(resistance(&format!("Resistance in year {year}"), "day of the year", &days));
        charts.push(downtime(&format!("Downtime a day in year {year}"), "day of the year", &days));
    }
    charts
}
