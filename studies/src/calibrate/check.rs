//! A model against measurements that it was not fitted to.

use groundwatch_models::calibration::TOLERANCE;

use super::Finding;

/// The share of single measurements that must lie within the tolerance.
const NEEDED_SHARE: f64 = 0.9;
/// An error must grow by more than this share, or these degrees, to count as worse. Less would not show in print.
const LEAST_CHANGE: f64 = 0.001;
/// Where neither the log nor a model has this many events, their totals tell nothing.
const LEAST_EVENTS: f64 = 3.0;

/// A measurement, and the model's figure with the present parameters and with the fitted ones.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) measured: f64,
    pub(super) before: f64,
    pub(super) after: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Judged {
    /// The points are running totals over rare events, and the last one counts. `events` is the greatest of the
    /// measured and the expected numbers of those events.
    InTotal {
        events: f64,
    },
    OneByOne,
    /// A share of a temperature in °C means nothing, so the error can only fall or grow.
    InDegrees,
}

/// What the held-out months say of a fit, from the best to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Adequate,
    Improved,
    NotAdequate,
    Worse,
}

/// A verdict as it is printed and stored.
pub(super) fn verdict_name(verdict: Option<Verdict>) -> &'static str {
    match verdict {
        Some(Verdict::Adequate) => "adequate",
        Some(Verdict::Improved) => "improved",
        Some(Verdict::NotAdequate) => "not adequate",
        Some(Verdict::Worse) => "worse",
        None => "not tested",
    }
}

#[derive(Debug, Clone)]
pub(super) struct Check {
    pub(super) model: String,
    /// What a point is, in the plural.
    pub(super) of: &'static str,
    pub(super) judged: Judged,
    pub(super) points: Vec<Point>,
    /// The parameters of this model that the earlier months determined.
    pub(super) fitted: Vec<Finding>,
    /// Its verdict is theirs. False for a model that sums others, which have checks of their own.
    pub(super) decides: bool,
}

type Figure = fn(&Point) -> f64;

impl Check {
    pub(super) fn new<'a>(
        model: &str,
        of: &'static str,
        judged: Judged,
        points: Vec<Point>,
        findings: impl IntoIterator<Item = &'a Finding>,
    ) -> Self {
        let fitted = findings.into_iter().filter(|finding| finding.fitted.is_ok()).cloned().collect();
        Self { model: model.into(), of, judged, points, fitted, decides: true }
    }

    pub(super) fn evidence(&self) -> String {
        match (self.judged, self.points.last()) {
            (Judged::InTotal { .. }, Some(total)) => format!("{:.0} {}", total.measured, self.of),
            _ => format!("{} {}", self.points.len(), self.of),
        }
    }

    fn errors(&self, figure: Figure) -> Vec<f64> {
        let is_total = matches!(self.judged, Judged::InTotal { .. });
        let counted = if is_total { self.points.len().saturating_sub(1) } else { 0 };
        let points = self.points[counted..].iter().filter(|point| point.measured > 0.0);
        points.map(|point| figure(point) / point.measured - 1.0).collect()
    }

    fn share_within(&self, figure: Figure) -> Option<f64> {
        let errors = self.errors(figure);
        let within = errors.iter().filter(|error| error.abs() <= TOLERANCE).count();
        (!errors.is_empty()).then(|| within as f64 / errors.len() as f64)
    }

    /// How far off a figure is: in degrees, or as a share of the measurement.
    fn miss(&self, figure: Figure) -> Option<f64> {
        let errors = self.errors(figure);
        match self.judged {
            Judged::InDegrees => {
                let squares: f64 = self.points.iter().map(|point| (figure(point) - point.measured).powi(2)).sum();
                Some((squares / self.points.len() as f64).sqrt())
            }
            // Against a total of none, the lower figure is the better.
            Judged::InTotal { .. } if errors.is_empty() => self.points.last().map(figure),
            _ if errors.is_empty() => None,
            _ => Some(errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64),
        }
    }

    pub(super) fn error(&self, figure: Figure) -> String {
        let Some(miss) = self.miss(figure) else { return "unknown".into() };
        match (self.judged, self.share_within(figure)) {
            (Judged::InDegrees, _) => format!("RMSE {miss:.2} °C"),
            (_, None) => format!("{miss:.1} expected"),
            (Judged::InTotal { .. }, _) => format!("{:+.1}%", 100.0 * self.errors(figure)[0]),
            (Judged::OneByOne, Some(share)) => format!("{:.1}% ({:.0}% within)", 100.0 * miss, (100.0 * share).floor()),
        }
    }

    /// `None` where no fit was made, or the held-out months cannot judge it.
    pub(super) fn verdict(&self) -> Option<Verdict> {
        if self.fitted.is_empty() || matches!(self.judged, Judged::InTotal { events } if events < LEAST_EVENTS) {
            return None;
        }
        let miss = self.miss(|point| point.after)?;
        let growth = miss - self.miss(|point| point.before)?;
        // A year's count scatters by its root. An adequate total that is off by less has not been shown to be worse.
        let is_chance =
            matches!(self.judged, Judged::InTotal { events } if miss <= TOLERANCE.min(1.96 / events.sqrt()));
        Some(match self.share_within(|point| point.after) {
            _ if growth > LEAST_CHANGE && !is_chance => Verdict::Worse,
            _ if self.judged == Judged::InDegrees => Verdict::Improved,
            Some(share) if share >= NEEDED_SHARE => Verdict::Adequate,
            _ => Verdict::NotAdequate,
        })
    }
}

#[cfg(test)]
mod tests {
    use groundwatch_models::calibration::Estimate;

    use super::*;

    const TOTAL: Judged = Judged::InTotal { events: 100.0 };

    /// Measurements of 100, for which the present model gives 50.
    fn check(judged: Judged, figures: &[f64]) -> Check {
        let points = figures.iter().map(|after| Point { measured: 100.0, before: 50.0, after: *after }).collect();
        let finding = Finding::new("fleet", "rate", None, Ok(Estimate { value: 2.0, low: 1.0, high: 3.0 }), "");
        Check::new("", "days", judged, points, [&finding])
    }

    fn verdict(judged: Judged, figures: &[f64]) -> &'static str {
        verdict_name(check(judged, figures).verdict())
    }

    #[test]
    fn a_total_is_judged_by_its_end_and_single_points_by_nine_in_ten() {
        assert_eq!(verdict(TOTAL, &[10.0, 114.0]), "adequate");
        assert_eq!(verdict(TOTAL, &[100.0, 84.0]), "not adequate");
        assert_eq!(check(TOTAL, &[100.0, 84.0]).error(|point| point.before), "-50.0%");
        assert_eq!(verdict(Judged::OneByOne, &[&[110.0; 9][..], &[200.0]].concat()), "adequate");
        assert_eq!(verdict(Judged::OneByOne, &[&[110.0; 8][..], &[200.0]].concat()), "not adequate");
        assert_eq!(check(Judged::InDegrees, &[103.0, 97.0]).error(|point| point.after), "RMSE 3.00 °C");
    }

    #[test]
    fn an_error_that_grew_is_worse_on_either_side() {
        for judged in [TOTAL, Judged::OneByOne, Judged::InDegrees] {
            assert_eq!([49.0, 151.0].map(|after| verdict(judged, &[after])), ["worse"; 2]);
        }
        assert_eq!(verdict(Judged::InDegrees, &[149.0]), "improved");
    }

    #[test]
    fn an_adequate_total_is_worse_only_by_more_than_chance() {
        let points = vec![Point { measured: 100.0, before: 101.0, after: 110.0 }];
        let verdict = |events| Check { points: points.clone(), ..check(Judged::InTotal { events }, &[]) }.verdict();
        assert_eq!([100.0, 1000.0].map(verdict), [Some(Verdict::Adequate), Some(Verdict::Worse)]);
    }

    #[test]
    fn no_fit_or_too_few_events_is_no_test() {
        assert_eq!(Check { fitted: Vec::new(), ..check(TOTAL, &[100.0]) }.verdict(), None);
        assert_eq!(verdict(Judged::InTotal { events: 2.0 }, &[100.0]), "not tested");
    }
}
