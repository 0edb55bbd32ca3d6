//! A scenario's figures as CSV.

use std::fmt::Write;

use groundwatch_models::scenario::{YEAR_DAYS, month_and_day};
use rayon::prelude::*;

use super::outcome::{Band, Course, Figures, Outcome, SEASONS};

const FIGURES: &str = "resistance_ohm,resistance_p10_ohm,resistance_p90_ohm,highest_ohm,days_over_norm,classical,\
    dynamic,dynamic_p10,dynamic_p90,monitored,worst_day,downtime_h,downtime_p10_h,downtime_p90_h,failures";

/// Each file's name and content.
pub(super) fn files(outcome: &Outcome) -> Vec<(&'static str, String)> {
    let (years, bands) = (1..=outcome.scenario.years, outcome.has_bands());
    let file = |header: &str, rows: &(dyn Fn(&Course) -> Vec<String> + Sync)| {
        let lines = |course: &Course| {
            let name = text(&course.name);
            rows(course).iter().flat_map(|row| [name.as_str(), ",", row, "\n"]).collect::<String>()
        };
        format!("variant,{header}\n{}", outcome.variants.par_iter().map(lines).collect::<String>())
    };
    let year_of = |year: Option<usize>| year.map_or(String::new(), |year| year.to_string());

    let mut files = vec![
        (
            "summary.csv",
            file(&format!("repairs,worn_out_year,{FIGURES}"), &|course| {
                vec![row(
                    format!("{:.3},{}", course.repairs(), year_of(course.worn_out_year())),
                    &course.period(None, None),
                    bands,
                )]
            }),
        ),
        (
            "yearly.csv",
            file(&format!("year,{FIGURES}"), &|course| {
                years.clone().map(|year| row(year.to_string(), &course.period(Some(year), None), bands)).collect()
            }),
        ),
        (
            "seasonal.csv",
            file(&format!("year,season,{FIGURES}"), &|course| {
                let periods = [None]
                    .into_iter()
                    .chain(years.clone().map(Some))
                    .flat_map(|year| SEASONS.map(|season| (year, season)));
                let key = |year: Option<usize>, season| {
                    format!("{},{season}", year.map_or("all".into(), |year| year.to_string()))
                };
                periods
                    .map(|(year, season)| row(key(year, season), &course.period(year, Some(season)), bands))
                    .collect()
            }),
        ),
        (
            "daily.csv",
            file(&format!("year,month,day,{FIGURES}"), &|course| {
                let day = |day: usize| {
                    let (month, of_month) = month_and_day(day);
                    row(format!("{},{},{}", day / YEAR_DAYS + 1, month + 1, of_month + 1), &course.day(day), bands)
                };
                (0..course.days()).into_par_iter().map(day).collect()
            }),
        ),
    ];
    if outcome.scenario.fleet.is_some() {
        let header = "node_id,dynamic,downtime_h,days_over_norm,first_year_over_norm,repairs,worn_out_year";
        let nodes = |course: &Course| {
            let rows = course.sites.iter().map(|site| {
                let (id, days) = (text(site.node_id.as_deref().unwrap_or_default()), YEAR_DAYS as f64);
                let (downtime_h, over_norm) = (24.0 * days * (1.0 - site.dynamic), days * site.over_norm_share);
                let (first_over, worn_out) = (year_of(site.over_norm_year), year_of(site.worn_out_year));
                format!(
                    "{id},{:.9},{downtime_h:.4},{over_norm:.2},{first_over},{:.3},{worn_out}",
                    site.dynamic, site.repairs
                )
            });
            rows.collect()
        };
        files.push(("nodes.csv", file(header, &nodes)));
    }
    files
}

/// A user's text as a cell that no spreadsheet takes for a formula.
fn text(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// The key, and then [`FIGURES`].
fn row(mut row: String, figures: &Figures, bands: bool) -> String {
    let band = |band: Option<Band>| {
        let spread = band.filter(|_| bands);
        [band.map(|band| band.mean), spread.map(|band| band.low), spread.map(|band| band.high)]
    };
    let cells: [(&[Option<f64>], usize); 8] = [
        (&band(figures.resistance_ohm), 4),
        (&[figures.highest_ohm], 4),
        (&[Some(figures.days_over_norm)], 2),
        (&[Some(figures.classical)], 9),
        (&band(Some(figures.dynamic)), 9),
        (&[Some(figures.monitored), Some(figures.worst_day)], 9),
        (&band(Some(figures.downtime_h())), 6),
        (&[Some(figures.failures)], 8),
    ];
    for (values, digits) in cells {
        for value in values {
            row.push(',');
            if let Some(value) = value {
                // Writing to a String cannot fail.
                let _ = write!(row, "{value:.digits$}");
            }
        }
    }
    row
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_text() {
        assert_eq!(["plain", "+2 rods", "a \"b\", c"].map(super::text), ["plain", "'+2 rods", "\"a \"\"b\"\", c\""]);
    }
}
