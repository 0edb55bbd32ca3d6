//! Series over a common axis, with bands and a norm.

use chrono::{Datelike, Months, NaiveDate};
use groundwatch_schemas::{date_from_days, days_from_date};

use super::{ALERT, FAINT, GRID, INK, round_step, round_ticks};
use crate::format::{escape, shorten};

const PENS: [(&str, &str); 6] = [
    ("#1f5fa8", "none"),
    ("#b8560f", "7 3"),
    ("#17785a", "2 3"),
    ("#82489e", "10 3 2 3"),
    ("#4d5661", "4 5"),
    ("#94760f", "14 4"),
];
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// About the width of a character; SVG cannot be measured before it is drawn.
const LETTER: f64 = 7.2;
const PLOT_HEIGHT: f64 = 200.0;

/// A line or a set of points. A value that is not finite leaves a gap.
#[derive(Debug, Clone)]
pub struct Series {
    name: String,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64, f64)>,
    joined: bool,
}

impl Series {
    pub fn line(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), band: Vec::new(), joined: true }
    }

    pub fn points(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { joined: false, ..Self::line(name, points) }
    }

    /// Shades the range between a low and a high value at each x.
    pub fn band(self, band: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let band = band.into_iter().filter(|(x, low, high)| (x + low + high).is_finite()).collect();
        Self { band, ..self }
    }

    fn marks(&self, index: usize, place: &dyn Fn(f64, f64) -> String) -> String {
        let (colour, dashes) = PENS[index % PENS.len()];
        let mut svg = String::new();
        if !self.band.is_empty() {
            let upper = self.band.iter().map(|&(x, _, high)| place(x, high));
            let outline: Vec<_> = upper.chain(self.band.iter().rev().map(|&(x, low, _)| place(x, low))).collect();
            svg += &format!(r#"<path d="M{}z" fill="{colour}" opacity=".15"/>"#, outline.join(" "));
        }
        let (mut lines, mut dots) = (String::new(), String::new());
        for stretch in self.points.split(|(x, y)| !(x + y).is_finite()) {
            let places: Vec<_> = stretch.iter().map(|&(x, y)| place(x, y)).collect();
            if self.joined && places.len() > 1 {
                lines += &format!("M{}", places.join(" "));
            } else {
                dots.extend(places.iter().map(|place| format!("M{place}h0")));
            }
        }
        if !lines.is_empty() {
            svg += &format!(
                r#"<path d="{lines}" fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{dashes}"/>"#
            );
        }
        if !dots.is_empty() {
            let cap = ["round", "square"][index % 2];
            svg += &format!(r#"<path d="{dots}" stroke="{colour}" stroke-width="6" stroke-linecap="{cap}"/>"#);
        }
        svg
    }
}

#[derive(Debug, Clone, Copy)]
enum Axis {
    Numbers,
    Dates,
    Months,
}

/// A chart that needs no style sheet and no script.
#[derive(Debug, Clone)]
pub struct LineChart {
    title: String,
    x_label: String,
    y_label: String,
    series: Vec<Series>,
    norm: Option<(f64, String)>,
    axis: Axis,
    width: f64,
}

impl LineChart {
    /// The title is for screen readers; give the chart a caption of its own.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let (title, x_label, y_label) = (title.into(), x_label.into(), y_label.into());
        Self { title, x_label, y_label, series: Vec::new(), norm: None, axis: Axis::Numbers, width: 720.0 }
    }

    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    pub fn norm(self, y: f64, label: &str) -> Self {
        Self { norm: y.is_finite().then(|| (y, label.into())), ..self }
    }

    /// Reads x as days since 1970.
    pub fn dates(self) -> Self {
        Self { axis: Axis::Dates, ..self }
    }

    /// Reads x as a calendar month, January being 1.
    pub fn months(self) -> Self {
        Self { axis: Axis::Months, ..self }
    }

    /// Fits the chart to half a page, or a phone.
    pub fn narrow(self) -> Self {
        Self { width: 480.0, ..self }
    }

    pub fn svg(&self) -> String {
        let points = self.series.iter().flat_map(|series| {
            let band = series.band.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)]);
            series.points.iter().copied().filter(|(x, y)| (x + y).is_finite()).chain(band)
        });
        let (x_low, x_high) = extent(points.clone().map(|point| point.0), 1.0);
        let (y_low, y_high) = extent(points.map(|point| point.1).chain(self.norm.iter().map(|norm| norm.0)), 1e-4);
        let step = round_step(y_high - y_low, 5.0);
        let (y_low, y_high) = ((y_low / step).floor() * step, (y_high / step).ceil() * step);
        let y_ticks = round_ticks(y_low, y_high, step);

        let (mut svg, legend_height) = self.legend();
        let left = 10.0 + LETTER * y_ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(1) as f64;
        let (right, top) = (self.width - 18.0, legend_height + 32.0);
        let bottom = top + PLOT_HEIGHT;
        let across = |x: f64| left + (x - x_low) / (x_high - x_low) * (right - left);
        let up = |y: f64| bottom - (y - y_low) / (y_high - y_low) * PLOT_HEIGHT;

        svg += &label(0.0, top - 14.0, "start", &self.y_label);
        for (y, text) in &y_ticks {
            svg += &format!(r#"<path d="M{left:.1} {:.1}H{right}" stroke="{GRID}"/>"#, up(*y));
            svg += &label(left - 6.0, up(*y) + 4.0, "end", text);
        }
        for (x, text) in self.x_ticks(x_low, x_high) {
            svg += &format!(r#"<path d="M{:.1} {bottom}v4" stroke="{FAINT}"/>"#, across(x));
            svg += &label(across(x), bottom + 18.0, "middle", &text);
        }
        svg += &label(right, bottom + 36.0, "end", &self.x_label);
        for (index, series) in self.series.iter().enumerate() {
            svg += &series.marks(index, &|x, y| format!("{:.1},{:.1}", across(x), up(y)));
        }
        if let Some((y, text)) = &self.norm {
            svg += &format!(
                r##"<path d="M{left:.1} {:.1}H{right}" stroke="{ALERT}" stroke-width="1.3"/><text x="{right}" y="{:.1}" "##,
                up(*y),
                up(*y) - 5.0,
            );
            svg += &format!(
                r##"text-anchor="end" fill="{ALERT}" stroke="#fff" stroke-width="3" paint-order="stroke">{}</text>"##,
                escape(text)
            );
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\" \
             font-size=\"12\" fill=\"{FAINT}\" stroke-linejoin=\"round\">{svg}</svg>",
            self.width,
            bottom + if self.x_label.is_empty() { 24.0 } else { 42.0 },
            escape(&self.title),
        )
    }

    /// The series' names in as many rows as they need, and the height of those.
    fn legend(&self) -> (String, f64) {
        let (mut svg, mut x, mut y) = (String::new(), 0.0, 10.0);
        for (index, series) in self.series.iter().enumerate() {
            let name = shorten(&series.name, 48);
            let width = 44.0 + LETTER * name.chars().count() as f64;
            if x > 0.0 && x + width > self.width {
                (x, y) = (0.0, y + 18.0);
            }
            let points = if series.joined { vec![(x, y), (x + 24.0, y)] } else { vec![(x + 12.0, y)] };
            svg +=
                &Series { joined: series.joined, ..Series::line("", points) }.marks(index, &|x, y| format!("{x},{y}"));
            svg += &format!(r#"<text x="{:.1}" y="{}" fill="{INK}">{}</text>"#, x + 30.0, y + 4.0, escape(&name));
            x += width;
        }
        (svg, y + 8.0)
    }

    fn x_ticks(&self, low: f64, high: f64) -> Vec<(f64, String)> {
        let parts = self.width / 90.0;
        match self.axis {
            Axis::Numbers => round_ticks(low, high, round_step(high - low, parts + 2.0)),
            Axis::Months => {
                let months = (1..).map(f64::from).zip(MONTHS.map(String::from));
                months.filter(|(month, _)| (low..=high).contains(month)).collect()
            }
            Axis::Dates => date_ticks(date_from_days(low.ceil() as i32), date_from_days(high as i32), parts),
        }
    }
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(text))
}

/// The least and the greatest value, moved `margin` apart if they are one.
fn extent(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let bounds = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = bounds.unwrap_or((0.0, 1.0));
    if high - low > 1e-13 * high.abs() { (low, high) } else { (low - margin, high + margin) }
}

fn date_ticks(first: NaiveDate, last: NaiveDate, parts: f64) -> Vec<(f64, String)> {
    let days = (last - first).num_days() as f64;
    let tick = |day: NaiveDate, pattern| (f64::from(days_from_date(day)), day.format(pattern).to_string());
    if days < 28.0 {
        let days = first.iter_days().step_by(1 + (days / parts) as usize);
        return days.take_while(|day| *day <= last).map(|day| tick(day, "%-d %b")).collect();
    }
    let step = [1, 2, 3, 6, 12, 24, 60, 120].into_iter().find(|step| days / 30.4 / f64::from(*step) <= parts + 1.0);
    let step = step.unwrap_or(600);
    std::iter::successors(first.with_day(1), |day| day.checked_add_months(Months::new(1)))
        .take_while(|day| *day <= last)
        .filter(|day| *day >= first && (day.year() * 12 + day.month0() as i32) % step == 0)
        .map(|day| tick(day, if step < 12 { "%b %Y" } else { "%Y" }))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_breaks_the_line_and_a_lone_value_is_a_dot() {
        let points = [(0.0, 0.0), (1.0, 10.0), (2.0, f64::NAN), (3.0, 5.0)];
        let marks = Series::line("", points).marks(0, &|x, y| format!("{x},{y}"));
        assert!(marks.contains(r#"d="M0,0 1,10""#) && marks.contains(r#"d="M3,5h0""#), "{marks}");
    }

    #[test]
    fn any_data_gives_finite_coordinates_and_names_stay_text() {
        for points in [vec![], vec![(1.0, 0.0)], vec![(0.0, 0.999_92), (5.0, 0.999_92)], vec![(f64::INFINITY, 1.0)]] {
            let svg = LineChart::new("\"", "", "").series(Series::line("<script>", points)).dates().svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf") && svg.contains("&lt;script&gt;"), "{svg}");
        }
    }

    #[test]
    fn dates_fall_on_round_months() {
        let ticks = date_ticks("2023-11-20".parse().unwrap(), "2025-02-01".parse().unwrap(), 5.0);
        let labels: Vec<_> = ticks.iter().map(|tick| tick.1.as_str()).collect();
        assert_eq!(labels, ["Jan 2024", "Apr 2024", "Jul 2024", "Oct 2024", "Jan 2025"]);
        assert_eq!(ticks[0].0, 19_723.0);
    }
}
