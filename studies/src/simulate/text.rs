//! A scenario's main figures, as tables for the terminal and the page.

use std::fmt;

use comfy_table::{CellAlignment, presets};
use groundwatch_report::format_availability;
use serde::Serialize;

use super::outcome::{Band, Course, Figures, Outcome, SEASONS};

#[derive(Debug, Serialize)]
pub(super) struct Table {
    title: String,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    /// The leading columns that hold names, not figures.
    labels: usize,
    remarks: Vec<String>,
}

fn ohms(figure: Option<f64>) -> String {
    figure.map_or("open".into(), |ohm| format!("{ohm:.2}"))
}

impl Outcome {
    /// What the figures rest on.
    pub(super) fn basis(&self) -> String {
        let scenario = &self.scenario;
        let years = if scenario.years == 1 { "1 year".into() } else { format!("{} years", scenario.years) };
        let weather = match scenario.weather_samples {
            0 => "plain weather".into(),
            1 => format!("one random weather (seed {})", scenario.seed),
            count => {
                format!("{count} random weathers (seed {}); brackets hold the 10th and 90th percentiles", scenario.seed)
            }
        };
        let fleet = scenario
            .fleet
            .as_ref()
            .map(|_| format!(" Figures are means over {} stored nodes.", self.variants[0].sites.len()));
        format!("{years} under {weather}.{}", fleet.unwrap_or_default())
    }

    /// The page has room for every year, the terminal for every fifth.
    pub(super) fn tables(&self, every_year: bool) -> Vec<Table> {
        let last = self.scenario.years;
        let shown = (1..=last).filter(|year| every_year || last <= 5 || *year == 1 || *year == last || year % 5 == 0);
        let seasons = SEASONS.map(|season| (season.to_owned(), None, Some(season))).to_vec();
        let years = shown.map(|year| (year.to_string(), Some(year), None)).collect();
        let tables = [self.summary(), self.periods("Seasons", "Season", seasons), self.periods("Years", "Year", years)];
        tables.into_iter().chain(self.beside_published()).collect()
    }

    fn availability(&self, figure: f64) -> String {
        format_availability(figure, self.availability_norm)
    }

    fn banded(&self, band: Band) -> String {
        let spread = if self.has_bands() { format!(" ({:.2}–{:.2})", band.low, band.high) } else { String::new() };
        format!("{:.2}{spread}", band.mean)
    }

    fn summary(&self) -> Table {
        let whole: Vec<Figures> = self.variants.iter().map(|course| course.period(None, None)).collect();
        let row = |label: &str, cell: &dyn Fn(&Course, &Figures) -> String| {
            let cells = self.variants.iter().zip(&whole).map(|(course, figures)| cell(course, figures));
            [label.to_owned()].into_iter().chain(cells).collect()
        };
        let rows = vec![
            row("Mean resistance, Ω", &|_, all| all.resistance_ohm.map_or(ohms(None), |band| self.banded(band))),
            row("Highest resistance, Ω", &|_, all| ohms(all.highest_ohm)),
            row("Days over the norm a year", &|_, all| format!("{:.1}", all.days_over_norm)),
            row("Classical availability", &|_, all| self.availability(all.classical)),
            row("Dynamic availability", &|_, all| self.availability(all.dynamic.mean)),
            row("Monitored availability", &|_, all| self.availability(all.monitored)),
            row("Worst day", &|_, all| self.availability(all.worst_day)),
            row("Downtime a year, h", &|_, all| self.banded(all.downtime_h())),
            row("Failures a year", &|_, all| format!("{:.3}", all.failures)),
            row("Repairs of the electrode", &|course, _| format!("{:.1}", course.repairs())),
            row("First worn out in year", &|course, _| {
                course.worn_out_year().map_or("–".into(), |year| year.to_string())
            }),
        ];
        let header =
            [String::new()].into_iter().chain(self.variants.iter().map(|course| course.name.clone())).collect();
        Table { title: "Over all years".into(), header, rows, labels: 1, remarks: Vec::new() }
    }

    fn periods(&self, title: &str, label: &str, periods: Vec<(String, Option<usize>, Option<&str>)>) -> Table {
        let several = self.variants.len() > 1;
        let mut rows = Vec::new();
        for (name, year, season) in periods {
            for course in &self.variants {
                let figures = course.period(year, season);
                let cells = [
                    ohms(figures.resistance_ohm.map(|band| band.mean)),
                    self.availability(figures.classical),
                    self.availability(figures.dynamic.mean),
                    self.availability(figures.monitored),
                    self.availability(figures.worst_day),
                    self.banded(figures.downtime_h()),
                    format!("{:.3}", figures.failures),
                ];
                rows.push(
                    [name.clone()].into_iter().chain(several.then(|| course.name.clone())).chain(cells).collect(),
                );
            }
        }
        let figures = ["Mean Ω", "Classical", "Dynamic", "Monitored", "Worst day", "Downtime, h", "Failures"];
        let header = [label].into_iter().chain(several.then_some("Variant")).chain(figures).map(Into::into).collect();
        Table { title: title.into(), header, rows, labels: 1 + usize::from(several), remarks: Vec::new() }
    }

    /// The first variant beside the figures that the file quotes.
    fn beside_published(&self) -> Option<Table> {
        let rows = self.scenario.published.iter().map(|published| {
            let figures = self.variants[0].period(Some(published.year), published.season.as_deref());
            let (name, ours, is_availability) = published.figure.of(&figures);
            // Any two availabilities are close, so they are judged by what they lack.
            let judged = |value: f64| if is_availability { 1.0 - value } else { value };
            let difference =
                Some(100.0 * (judged(ours) / judged(published.value) - 1.0)).filter(|share| share.is_finite());
            let season = published.season.as_ref().map_or(String::new(), |season| format!(", {season}"));
            vec![
                format!("Year {}{season}", published.year),
                name.to_owned(),
                published.value.to_string(),
                if is_availability { self.availability(ours) } else { format!("{ours:.3}") },
                difference.map_or("–".into(), |share| format!("{:+}%", share.round() as i64)),
            ]
        });
        let rows: Vec<_> = rows.collect();
        let mut remarks = vec!["The difference of availabilities is that of their unavailability.".to_owned()];
        if !self.scenario.fitted.is_empty() {
            remarks.push(
                "These inputs were fitted to the published figures, so the agreement is a fit, not a validation:"
                    .into(),
            );
            remarks.extend(self.scenario.fitted.iter().map(|(key, value)| format!("  {key} = {value} (fitted)")));
        }
        let header = ["Period", "Figure", "Published", "Ours", "Difference"].map(Into::into).to_vec();
        (!rows.is_empty()).then(|| Table {
            title: "Beside the published figures".into(),
            header,
            rows,
            labels: 2,
            remarks,
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.scenario.title)?;
        if !self.scenario.description.is_empty() {
            writeln!(f, "{}", self.scenario.description)?;
        }
        writeln!(f, "{}", self.basis())?;
        for table in self.tables(false) {
            let mut drawn = comfy_table::Table::new();
            drawn.load_preset(presets::NOTHING).set_header(table.header).add_rows(table.rows);
            drawn
                .column_iter_mut()
                .skip(table.labels)
                .for_each(|column| column.set_cell_alignment(CellAlignment::Right));
            writeln!(f, "\n{}\n{}", table.title, drawn.trim_fmt())?;
            table.remarks.iter().try_for_each(|remark| writeln!(f, "{remark}"))?;
        }
        Ok(())
    }
}
