//! For which days and assets the log could have shown an incident at all.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{NaiveDate, TimeDelta};

use super::{AssetKind, LogParameters};
use crate::spans::Spans;

/// Why a span is covered, or is not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Declared,
    Inferred,
    NoLog,
    /// Other days were declared, and nothing speaks for these.
    Undeclared,
    BeforeLog,
    AfterLog,
    AfterImport,
    /// The region or kind of asset has no incident, where many are expected.
    NoIncidents,
    /// The settings leave the region or kind of asset out.
    Excluded,
}

impl Reason {
    pub fn is_covered(self) -> bool {
        matches!(self, Self::Declared | Self::Inferred)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Declared => "declared",
            Self::Inferred => "inferred",
            Self::NoLog => "no_log",
            Self::Undeclared => "undeclared",
            Self::BeforeLog => "before_log",
            Self::AfterLog => "after_log",
            Self::AfterImport => "after_import",
            Self::NoIncidents => "no_incidents",
            Self::Excluded => "excluded",
        }
    }
}

/// What is known of the log as a whole.
#[derive(Debug, Clone, Default)]
pub struct Log {
    /// The days on which an incident starts, in order. They may go on after the run.
    pub incident_days: Vec<NaiveDate>,
    /// The days on which an outage is under way.
    pub outage_days: Spans<NaiveDate>,
    pub declared: Spans<NaiveDate>,
    /// It has rows from an import that declared no span.
    pub has_undeclared: bool,
    /// The day of the last such import, if that was recorded.
    pub imported_on: Option<NaiveDate>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Coverage {
    /// Every day once, in order. Time after the last import is left for the caller to take out, to the instant.
    pub spans: Vec<(Range<NaiveDate>, Reason)>,
    /// Silences within the log that chance cannot explain. They may be quiet seasons, so they stay covered.
    pub quiet: Vec<Range<NaiveDate>>,
}

const DAY: TimeDelta = TimeDelta::days(1);

impl Log {
    pub fn coverage(&self, days: Range<NaiveDate>, parameters: &LogParameters) -> Coverage {
        let mut coverage = Coverage::default();
        coverage.spans.extend(self.declared.within(days.clone()).map(|span| (span, Reason::Declared)));
        for gap in Spans::from(days.clone()).difference(&self.declared).iter() {
            let has_incident = self.incident_days.iter().any(|day| gap.contains(day));
            if self.declared.is_empty() && !self.has_undeclared {
                coverage.spans.push((gap, Reason::NoLog));
            } else if self.declared.is_empty() || (self.has_undeclared && has_incident) {
                self.infer(gap, days.end, parameters, &mut coverage);
            } else {
                coverage.spans.push((gap, Reason::Undeclared));
            }
        }
        coverage.spans.retain(|(span, _)| !span.is_empty());
        coverage.spans.sort_by_key(|(span, _)| span.start);
        coverage
    }

    fn infer(&self, gap: Range<NaiveDate>, as_of: NaiveDate, parameters: &LogParameters, coverage: &mut Coverage) {
        // Days after the run are used only to make up the number, so that a later import leaves a past run as it was.
        let before_run_ends = self.incident_days.partition_point(|day| *day < as_of);
        let Some(days @ [first, .., last]) =
            self.incident_days.get(..before_run_ends.max(parameters.least_incident_days))
        else {
            return coverage.spans.push((gap, Reason::Inferred));
        };
        let spacing_days = (*last - *first).num_days() as f64 / (days.len() - 1) as f64;
        let longest_days = parameters.silence_days.max(parameters.silence_spacings * spacing_days);
        let is_too_long = |silence: &Range<NaiveDate>| (silence.end - silence.start).num_days() as f64 > longest_days;
        let spacing = TimeDelta::days(spacing_days.ceil() as i64);

        let later = &days[days.partition_point(|day| *day < gap.start)..];
        let inside = &later[..later.partition_point(|day| *day < gap.end)];
        let mut covered = gap.clone();
        if let Some(&first) = later.first().filter(|first| is_too_long(&(gap.start..**first))) {
            covered.start = (first - spacing).clamp(gap.start, gap.end);
        }
        let goes_on = *last >= as_of && gap.end == as_of;
        if let Some(&last) = inside.last().filter(|_| !goes_on) {
            let heard_until = self.outage_days.within(last..gap.end).last().map_or(last + DAY, |outage| outage.end);
            let read_until = self.imported_on.map_or(gap.end, |day| gap.end.min(day + DAY));
            if is_too_long(&(heard_until..read_until)) {
                covered.end = heard_until.max(last + spacing).min(gap.end);
            }
        }
        let silences = inside.windows(2).map(|pair| pair[0] + DAY..pair[1]);
        coverage.quiet.extend(silences.filter(is_too_long));
        coverage.spans.extend([
            (gap.start..covered.start, Reason::BeforeLog),
            (covered.end..gap.end, Reason::AfterLog),
            (covered, Reason::Inferred),
        ]);
    }
}

/// What the log says of the assets of one kind in one region, over some span.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    /// Incidents to expect at the default rates.
    pub prior: f64,
    pub incidents: usize,
    /// The log has a row on one of them, of any sort and at any time.
    pub mentioned: bool,
}

/// Assets with no row in the log, where chance cannot explain that. `None` stands for every kind, or every region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Silent<'a> {
    pub kind: Option<AssetKind>,
    pub region: Option<&'a str>,
    pub expected: f64,
}

impl Silent<'_> {
    pub fn includes(&self, kind: AssetKind, region: &str) -> bool {
        self.kind.is_none_or(|own| own == kind) && self.region.is_none_or(|own| own == region)
    }
}

/// The silent kinds of asset, then the silent regions, then the kinds that are silent in one region alone.
pub fn silent_assets<'a>(
    tallies: &BTreeMap<(AssetKind, &'a str), Tally>,
    parameters: &LogParameters,
) -> Vec<Silent<'a>> {
    let mut kinds = BTreeMap::<AssetKind, Tally>::new();
    for ((kind, _), tally) in tallies {
        let pooled = kinds.entry(*kind).or_default();
        pooled.prior += tally.prior;
        pooled.incidents += tally.incidents;
    }
    // By kind, by region and by both: the incidents expected, and whether the log has any row there.
    let mut levels: [BTreeMap<_, (f64, bool)>; 3] = Default::default();
    for (&(kind, region), tally) in tallies {
        let pooled = kinds[&kind];
        let is_pooled = pooled.incidents > 0 && pooled.prior > 0.0;
        let expected = if is_pooled { pooled.incidents as f64 * (tally.prior / pooled.prior) } else { tally.prior };
        let keys = [(Some(kind), None), (None, Some(region)), (Some(kind), Some(region))];
        for (level, key) in levels.iter_mut().zip(keys) {
            let (sum, mentioned) = level.entry(key).or_default();
            *sum += expected;
            *mentioned |= tally.mentioned;
        }
    }
    let mut silent: Vec<Silent> = Vec::new();
    for ((kind, region), (expected, mentioned)) in levels.into_iter().flatten() {
        let is_told =
            kind.zip(region).is_some_and(|(kind, region)| silent.iter().any(|wider| wider.includes(kind, region)));
        if !mentioned && !is_told && expected >= parameters.least_expected_incidents {
            silent.push(Silent { kind, region, expected });
        }
    }
    silent
}

#[cfg(test)]
mod tests {
    use super::AssetKind::{Line, Node};
    use super::Reason::*;
    use super::*;

    fn day(number: i64) -> NaiveDate {
        NaiveDate::default() + TimeDelta::days(number)
    }

    fn log(days: impl IntoIterator<Item = i64>) -> Log {
        Log { incident_days: days.into_iter().map(day).collect(), has_undeclared: true, ..Log::default() }
    }

    /// The day on which each span of a run from day 0 ends, and its reason.
    fn ends(log: &Log, as_of: i64) -> Vec<(i64, Reason)> {
        let spans = log.coverage(day(0)..day(as_of), &LogParameters::default()).spans;
        spans.into_iter().map(|(span, reason)| ((span.end - day(0)).num_days(), reason)).collect()
    }

    #[test]
    fn a_silence_at_either_end_is_left_out_when_chance_cannot_explain_it() {
        // Ten days, five apart, from 100 to 145: a silence counts from over 60 days.
        let mut regular = log((100..150).step_by(5));
        assert_eq!(ends(&regular, 207), [(95, BeforeLog), (150, Inferred), (207, AfterLog)]);
        assert_eq!(ends(&regular, 206), [(95, BeforeLog), (206, Inferred)]);
        assert_eq!(ends(&regular, 103), [(95, BeforeLog), (103, Inferred)]);
        assert_eq!(ends(&regular, 50), [(50, BeforeLog)]);
        assert_eq!(ends(&log((100..145).step_by(5)), 999), [(999, Inferred)]);
        assert_eq!(ends(&log(30..50), 80), [(80, Inferred)]);
        assert_eq!(ends(&Log::default(), 9), [(9, NoLog)]);

        regular.outage_days = (day(110)..day(400)).into();
        assert_eq!(ends(&regular, 400), [(95, BeforeLog), (400, Inferred)]);
        assert_eq!(ends(&regular, 500), [(95, BeforeLog), (400, Inferred), (500, AfterLog)]);
    }

    #[test]
    fn a_silence_in_the_middle_stays_covered() {
        let coverage = log((0..50).chain(150..200)).coverage(day(0)..day(200), &LogParameters::default());
        assert_eq!(coverage.spans, [(day(0)..day(200), Inferred)]);
        assert_eq!(coverage.quiet.first(), Some(&(day(50)..day(150))));
    }

    #[test]
    fn a_declared_span_stands_and_other_imports_add_only_where_they_have_incidents() {
        let mut log = Log { declared: (day(50)..day(300)).into(), ..log((100..120).chain(300..310)) };
        assert_eq!(ends(&log, 320), [(50, Undeclared), (300, Declared), (320, Inferred)]);
        log.has_undeclared = false;
        assert_eq!(ends(&log, 320), [(50, Undeclared), (300, Declared), (320, Undeclared)]);
    }

    #[test]
    fn assets_with_no_row_are_silent_where_seven_are_expected() {
        let silent = |given: &[(AssetKind, &'static str, f64, usize)]| {
            let tally = |&(kind, region, prior, incidents): &(AssetKind, &'static str, f64, usize)| {
                ((kind, region), Tally { prior, incidents, mentioned: incidents > 0 })
            };
            let found = silent_assets(&given.iter().map(tally).collect(), &LogParameters::default());
            found.iter().map(|silent| (silent.kind, silent.region, silent.expected)).collect::<Vec<_>>()
        };
        assert_eq!(silent(&[(Line, "e", 1.0, 14), (Line, "w", 1.0, 0)]), [(None, Some("w"), 7.0)]);
        assert_eq!(silent(&[(Line, "e", 90.0, 13), (Line, "w", 90.0, 0)]), []);
        assert_eq!(silent(&[(Line, "e", 1.0, 1), (Node, "e", 4.0, 0), (Node, "w", 4.0, 0)]), [(Some(Node), None, 8.0)]);
        assert_eq!(
            silent(&[(Line, "e", 1.0, 20), (Line, "w", 1.0, 0), (Node, "w", 1.0, 1)]),
            [(Some(Line), Some("w"), 10.0)]
        );
    }
}
