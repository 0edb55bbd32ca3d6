//! Station and airport reports from rp5.ru, in local time and with words among the numbers.

use std::collections::{BTreeMap, HashMap};

use groundwatch_values::{MICROS_PER_HOUR, number, time};

use super::{Thunder, cell};
use crate::DateOrder;
use crate::header::Headers;
use crate::plan::{Field, Source, Target};
use crate::source::Record;

pub(super) fn recognise(headers: &Headers) -> bool {
    let is_local_time = |name: &str| ["localtimein", "местноевремя", "місцевийчас"].iter().any(|s| name.starts_with(s));
    headers.has(&["t"])
        && (is_local_time(&headers[0].name) && headers.has(&["u", "rrr", "ww"])
            || headers.has(&["po", "p0"]) && headers.has(&["dd"]))
}

pub(super) fn station(above: &[Record]) -> Option<&str> {
    above.iter().flat_map(Record::cells).find_map(|text| {
        let (_, id) = text.split_once("WMO_ID=").or_else(|| text.split_once("METAR="))?;
        id.split(|c: char| !c.is_ascii_alphanumeric()).next()
    })
}

pub(super) fn map(headers: &Headers, target: &mut Target) {
    // The time is first, unless a program has put its own numbering before it.
    let time = headers.iter().position(|header| header.text.contains(' ') && !header.text.contains(':')).unwrap_or(0);
    target.offer("ts", Source::Cell(time));
    target.put("air_temp_c", cell(headers, &["t"]));
    if let (Some(amount), Some(hours)) = (headers.find(&["rrr"]), headers.find(&["tr"])) {
        let time = target.field("ts").and_then(|field| field.source.cells().first().copied()).unwrap_or(time);
        target.put("precip_mm", Source::WindowRain { amount, hours, time, shares: HashMap::new() });
    }
    target.put("snow_depth_cm", headers.find(&["sss"]).map(Source::WordySnow));
    let reports: Vec<_> = (0..headers.len()).filter(|at| matches!(&*headers[*at].name, "ww" | "w1" | "w2")).collect();
    target.put("thunder", (!reports.is_empty()).then_some(Source::Thunder(Thunder::Words, reports)));
}

pub(super) fn tells_of_thunder(text: &str) -> bool {
    let text = text.to_lowercase();
    // Two of the codes are for hail without thunder, and say so.
    let denied = ["not associated with thunder", "без гроз", "не связан", "не пов"].iter().any(|no| text.contains(no));
    !denied && ["thunderstorm", "гроз", "gewitter", "burza"].iter().any(|word| text.contains(word))
}

/// "No precipitation" and "Trace of precipitation" are both no millimetres.
pub(crate) fn rain_in_words(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    ["precipitation", "осадк", "опад", "niederschl", "opad"].iter().any(|word| text.contains(word)).then_some(0.0)
}

/// "Less than 0.5" is no snow. A patchy cover, or one that could not be measured, has no depth.
pub(crate) fn snow_in_words(text: &str) -> Option<f64> {
    (text.contains("0.5") || text.contains("0,5")).then_some(0.0)
}

/// Rain that fell in the hours up to a report.
#[derive(Debug, Clone, Copy)]
struct Window {
    start: i64,
    end: i64,
    rain_mm: f64,
}

/// A station's reports of rain by their local time. Their windows overlap where it sends both 6- and 12-hour sums.
#[derive(Debug, Default)]
pub(crate) struct RainWindows(BTreeMap<i64, Window>);

impl RainWindows {
    /// The time by which a report is known.
    pub(crate) fn key(text: &str) -> Option<i64> {
        time::parse(text, Some(DateOrder::DayFirst)).ok().map(time::Stamp::local_micros)
    }

    pub(crate) fn add(&mut self, field: &Field, row: &Record) {
        let Source::WindowRain { amount, hours, time, .. } = field.source else { return };
        let figure = |cell| number::parse(row.cell(cell)).map(|number| number.value);
        let rain_mm = figure(amount).or_else(|| rain_in_words(row.cell(amount)));
        if let Some(rain_mm) = rain_mm.filter(|rain_mm| field.column.check_number(*rain_mm).is_ok())
            && let Some(hours) = figure(hours).filter(|hours| (1.0..=24.0).contains(hours))
            && let Some(end) = Self::key(row.cell(time))
        {
            self.0.insert(end, Window { start: end - hours as i64 * MICROS_PER_HOUR, end, rain_mm });
        }
    }

    /// Leaves each report with the rain that no other one holds, and says so if that changed any.
    pub(crate) fn share_out(&self, field: &mut Field) -> Option<String> {
        let Source::WindowRain { shares, .. } = &mut field.source else { return None };
        let mut windows: Vec<_> = self.0.values().copied().collect();
        // On the wall clock two windows overlap by an hour when the clocks go back.
        if windows.iter().all(|window| window.end - window.start >= 3 * MICROS_PER_HOUR) {
            windows.iter_mut().for_each(|window| window.start += MICROS_PER_HOUR);
        }
        shares.extend(windows.iter().map(|window| (window.end, 0.0)));
        share(&windows, shares);
        let cut = windows.iter().filter(|window| shares[&window.end] != window.rain_mm).count();
        (cut > 0).then(|| format!("rain reports that overlap others, and keep only the rest of their amount: {cut}"))
    }
}

/// Counts the windows that hold the most rain without overlapping, which is the least that can have fallen. Shorter
/// windows inside one of those keep their own rain, so that it stays on its day. Gives the total.
fn share(windows: &[Window], shares: &mut HashMap<i64, f64>) -> f64 {
    let before = |window: &Window| windows.partition_point(|other| other.end <= window.start);
    let mut best_mm = vec![0.0; windows.len() + 1];
    for (index, window) in windows.iter().enumerate() {
        best_mm[index + 1] = f64::max(best_mm[index], best_mm[before(window)] + window.rain_mm);
    }
    let mut left = windows.len();
    while let Some(window) = windows[..left].last() {
        let first_inside = before(window);
        if best_mm[first_inside] + window.rain_mm < best_mm[left] - 1e-6 {
            left -= 1;
            continue;
        }
        let inside = windows[first_inside..left - 1].iter().filter(|inner| inner.start >= window.start);
        let inside_mm = share(&inside.copied().collect::<Vec<_>>(), shares);
        shares.insert(window.end, ((window.rain_mm - inside_mm).max(0.0) * 1e6).round() / 1e6);
        left = first_inside;
    }
    best_mm[windows.len()]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        /// Whatever else a station reports, its 12-hour sums cover the period once.
        #[test]
        fn rain_counts_once(fallen in prop::collection::vec(0u8..20, 16), lengths in prop::collection::vec(0usize..5, 16)) {
            let windows: Vec<_> = (1..=16usize)
                .map(|end| (end.saturating_sub(if end % 4 == 0 { 4 } else { lengths[end - 1] }), end))
                .filter(|(start, end)| start < end)
                .map(|(start, end)| {
                    let rain_mm = fallen[start..end].iter().map(|mm| f64::from(*mm)).sum();
                    Window { start: start as i64, end: end as i64, rain_mm }
                })
                .collect();
            let mut shares = HashMap::new();
            share(&windows, &mut shares);
            prop_assert_eq!(shares.values().sum::<f64>(), fallen.iter().map(|mm| f64::from(*mm)).sum::<f64>());
        }
    }
}
