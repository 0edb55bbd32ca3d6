//! A model against measurements that it was not fitted to.

use groundwatch_models::calibration::TOLERANCE;

/// The share of single measurements that must lie within the tolerance.
const NEEDED_SHARE: f64 = 0.9;

/// A measurement, and the model's figure with the present parameters and with the fitted ones.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) measured: f64,
    pub(super) before: f64,
    pub(super) after: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Judged {
    /// The points are running totals of rare events, and the last one counts.
    InTotal,
    OneByOne,
    /// A share of a temperature in °C means nothing, so there is an error but no verdict.
    InDegrees,
}

#[derive(Debug, Clone)]
pub(super) struct Check {
    pub(super) model: String,
    /// What a point is, in the plural.
    pub(super) of: &'static str,
    pub(super) judged: Judged,
    pub(super) points: Vec<Point>,
}

type Figure = fn(&Point) -> f64;

impl Check {
    pub(super) fn evidence(&self) -> String {
        match (self.judged, self.points.last()) {
            (Judged::InTotal, Some(total)) => format!("{:.0} {}", total.measured, self.of),
            _ => format!("{} {}", self.points.len(), self.of),
        }
    }

    fn errors(&self, figure: Figure) -> Vec<f64> {
        let counted = if self.judged == Judged::InTotal { self.points.len().saturating_sub(1) } else { 0 };
        let points = self.points[counted..].iter().filter(|point| point.measured > 0.0);
        points.map(|point| figure(point) / point.measured - 1.0).collect()
    }

    fn share_within(&self, figure: Figure) -> Option<f64> {
        let errors = self.errors(figure);
        let within = errors.iter().filter(|error| error.abs() <= TOLERANCE).count();
        (!errors.is_empty()).then(|| within as f64 / errors.len() as f64)
    }

    pub(super) fn error(&self, figure: Figure) -> String {
        let errors = self.errors(figure);
        match (self.judged, self.share_within(figure)) {
            (Judged::InDegrees, _) => {
                let squares: f64 = self.points.iter().map(|point| (figure(point) - point.measured).powi(2)).sum();
                format!("RMSE {:.2} °C", (squares / self.points.len() as f64).sqrt())
            }
            (_, None) => "unknown".to_owned(),
            (Judged::InTotal, _) => format!("{:+.1}%", 100.0 * errors[0]),
            (Judged::OneByOne, Some(share)) => {
                let mean = errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64;
                format!("{:.1}% ({:.0}% within)", 100.0 * mean, (100.0 * share).floor())
            }
        }
    }

    pub(super) fn verdict(&self) -> &'static str {
        match self.share_within(|point| point.after) {
            _ if self.judged == Judged::InDegrees => "none for °C",
            None => "nothing to compare",
            Some(share) if share >= NEEDED_SHARE => "adequate",
            Some(_) => "not adequate",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(judged: Judged, figures: &[f64]) -> Check {
        let points = figures.iter().map(|after| Point { measured: 100.0, before: 50.0, after: *after }).collect();
        Check { model: String::new(), of: "days", judged, points }
    }

    #[test]
    fn a_total_is_judged_by_its_end_and_single_points_by_nine_in_ten() {
        assert_eq!(check(Judged::InTotal, &[10.0, 114.0]).verdict(), "adequate");
        assert_eq!(check(Judged::InTotal, &[100.0, 84.0]).verdict(), "not adequate");
        assert_eq!(check(Judged::InTotal, &[100.0, 84.0]).error(|point| point.before), "-50.0%");
        assert_eq!(check(Judged::OneByOne, &[&[110.0; 9][..], &[200.0]].concat()).verdict(), "adequate");
        assert_eq!(check(Judged::OneByOne, &[&[110.0; 8][..], &[200.0]].concat()).verdict(), "not adequate");
        assert_eq!(check(Judged::InDegrees, &[103.0, 97.0]).error(|point| point.after), "RMSE 3.00 °C");
    }
}
