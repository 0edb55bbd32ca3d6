//! Lengths of time: `90` with a unit from the header, `1:30`, `1d 2h 3m`, `2 год 30 хв` and `PT1H30M`.

use super::unit::{self, Dimension, Measure};
use super::{Fault, MICROS_PER_SECOND, all_digits, number};
use crate::quoted;

/// Zabbix writes `1M` for this many seconds.
const MONTH_S: f64 = 30.0 * 86_400.0;

/// The length in microseconds. `unit` is that of a bare number.
pub fn parse(text: &str, unit: Option<&Measure>) -> Result<i64, Fault> {
    let seconds = match (number::parse(text).filter(|number| number.unit.is_empty()), unit) {
        (Some(number), Some(unit)) => match number.doubtful {
            // Nobody times an outage to a thousandth of a minute, but 1,500 minutes are common.
            Some((',', thousands)) if matches!(unit.symbol, "min" | "s") => seconds(thousands, unit),
            _ => seconds(number.value, unit),
        },
        (Some(_), None) => {
            return Err(Fault::Ambiguous {
                problem: format!("the duration {} has no unit", quoted(text)),
                remedy: "Pass --units duration=h, --units duration=min or --units duration=s.".into(),
            });
        }
        (None, _) => terms(text, unit),
    };
    match seconds {
        Some(seconds) if seconds < 0.0 => Err(Fault::Bad(format!("the duration {} is negative", quoted(text)))),
        Some(seconds) => Ok((seconds * MICROS_PER_SECOND as f64).round() as i64),
        None => Err(Fault::Bad(format!("{} is not a duration", quoted(text)))),
    }
}

fn seconds(number: f64, unit: &Measure) -> Option<f64> {
    unit.convert(number, unit::find(Dimension::Time, "s")?)
}

fn terms(text: &str, header_unit: Option<&Measure>) -> Option<f64> {
    let (iso, mut rest) = text.strip_prefix('P').map_or((false, text), |rest| (true, rest));
    let (mut total, mut in_iso_time) = (None, false);
    loop {
        rest = rest.trim_start_matches([' ', ',', '.']);
        if iso && let Some(time) = rest.strip_prefix('T') {
            (rest, in_iso_time) = (time, true);
        }
        if rest.is_empty() {
            return total;
        }
        let (figure, after) = rest.split_at(rest.find(|c| !"0123456789.,:".contains(c)).unwrap_or(rest.len()));
        if figure.contains(':') {
            let minutes_first = header_unit.is_some_and(|unit| unit.symbol == "min");
            return Some(total.unwrap_or(0.0) + clock(figure, minutes_first).filter(|_| after.is_empty())?);
        }
        let after = after.trim_start();
        let letters = after.find(|c: char| !c.is_alphabetic() || iso && c == 'T').unwrap_or(after.len());
        let count: f64 = figure.replace(',', ".").parse().ok()?;
        let term = match &after[..letters] {
            // In `1H 30M` the capital is no month: months would come first.
            "M" if !in_iso_time && (iso || total.is_none() || text.contains('y')) => count * MONTH_S,
            word => seconds(count, unit::find(Dimension::Time, word)?)?,
        };
        total = Some(total.unwrap_or(0.0) + term);
        rest = &after[letters..];
    }
}

fn clock(text: &str, minutes_first: bool) -> Option<f64> {
    let parts: Vec<_> = text.split(':').collect();
    let sixtieths = |part: &str| part.parse::<f64>().ok().filter(|part| *part < 60.0);
    let first: f64 = parts[0].parse().ok().filter(|_| all_digits(parts[0]))?;
    match parts[1..] {
        [seconds] if minutes_first => Some(first * 60.0 + sixtieths(seconds)?),
        [minutes] => Some(first * 3600.0 + sixtieths(minutes)? * 60.0),
        [minutes, seconds] => Some(first * 3600.0 + sixtieths(minutes)? * 60.0 + sixtieths(seconds)?),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_form() {
        for (text, minutes) in [
            ("1:30", 90),
            ("26:00:00", 1560),
            ("1d 2h 3m", 1563),
            ("2 год 30 хв", 150),
            ("1,5 ч", 90),
            ("PT1H30M", 90),
            ("P1DT1M", 1441),
            ("1M 1d", 44_640),
            ("1 days 00:05:00", 1445),
            ("2 Hours 5 Minutes", 125),
        ] {
            assert_eq!(parse(text, None), Ok(minutes * 60_000_000), "{text}");
        }
    }

    #[test]
    fn a_bare_number_needs_a_unit() {
        assert!(matches!(parse("90", None), Err(Fault::Ambiguous { .. })));
        assert_eq!(parse("90", unit::find(Dimension::Time, "mins")), Ok(5_400_000_000));
        for text in ["soon", "1:75", "2 parsecs", "-1h", "P"] {
            assert!(matches!(parse(text, None), Err(Fault::Bad(_))), "{text}");
        }
    }
}
