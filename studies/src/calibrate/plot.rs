//! Model against measurement, one panel for each check.

use groundwatch_models::calibration::TOLERANCE;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::check::{Check, Judged, Point};
use super::{Calibration, Error, Result};

const PANEL: (u32, u32) = (420, 380);
const MOST_COLUMNS: usize = 3;
/// More dots than this only make the file larger.
const MOST_DOTS: usize = 400;
const BEFORE: RGBColor = RGBColor(213, 94, 0);
const AFTER: RGBColor = RGBColor(0, 114, 178);

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Calibration {
    /// An SVG of the held-out months; `None` if no model could be tested.
    pub fn plot(&self) -> Result<Option<String>> {
        if self.checks.is_empty() {
            return Ok(None);
        }
        let mut svg = String::new();
        draw(&mut svg, &self.checks).map_err(|error| Error::Plot(error.to_string()))?;
        Ok(Some(svg))
    }
}

fn draw(svg: &mut String, checks: &[Check]) -> Drawn {
    let (rows, columns) = (checks.len().div_ceil(MOST_COLUMNS), checks.len().min(MOST_COLUMNS));
    let page = SVGBackend::with_string(svg, (PANEL.0 * columns as u32, PANEL.1 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    page.split_evenly((rows, columns)).iter().zip(checks).try_for_each(|(area, check)| panel(area, check))?;
    page.present()
}

fn panel(area: &DrawingArea<SVGBackend, Shift>, check: &Check) -> Drawn {
    let values = || check.points.iter().flat_map(|point| [point.measured, point.before, point.after]);
    let (low, high) = (values().fold(0.0, f64::min), 1.05 * values().fold(1e-6, f64::max));
    let mut chart = ChartBuilder::on(area)
        .caption(&check.model, ("sans-serif", 17))
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(52)
        .build_cartesian_2d(low..high, low..high)?;
    let measured = match check.judged {
        Judged::InTotal { .. } => format!("measured {}, added up through the year", check.of),
        _ => "measured".to_owned(),
    };
    chart.configure_mesh().disable_mesh().x_labels(6).y_labels(6).x_desc(measured).y_desc("model").draw()?;
    if check.judged != Judged::InDegrees {
        let band = vec![(0.0, 0.0), (high / (1.0 + TOLERANCE), high), (high, high), (high, high * (1.0 - TOLERANCE))];
        let shade = BLACK.mix(0.08).filled();
        let key = move |(x, y): (i32, i32)| Rectangle::new([(x - 4, y - 4), (x + 4, y + 4)], shade);
        chart.draw_series([Polygon::new(band, shade)])?.label("±15%").legend(key);
    }
    chart.draw_series([PathElement::new(vec![(low, low), (high, high)], BLACK.mix(0.5))])?;
    let shown = || check.points.iter().step_by(check.points.len().div_ceil(MOST_DOTS).max(1));
    let mut dots = |label: &str, style: ShapeStyle, figure: fn(&Point) -> f64| -> Drawn {
        let dots = shown().map(|point| Circle::new((point.measured, figure(point)), 3, style));
        chart.draw_series(dots)?.label(label).legend(move |place| Circle::new(place, 3, style));
        Ok(())
    };
    dots("before", BEFORE.stroke_width(1), |point| point.before)?;
    dots("after", AFTER.mix(0.7).filled(), |point| point.after)?;
    chart.configure_series_labels().position(SeriesLabelPosition::UpperLeft).draw()
}
