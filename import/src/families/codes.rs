//! Numbers and codes that several archives share.

use groundwatch_values::number as numbers;
use groundwatch_values::words::{is_missing, is_trace};

use super::declaration::Cell;

/// A number with either decimal mark. No archive groups its thousands.
pub(super) fn number(text: &str) -> Cell {
    let written = || numbers::parse(text).filter(|n| n.unit.is_empty() && n.thousands.is_none()).map(|n| n.value);
    match text.parse::<f64>().ok().filter(|number| number.is_finite()).or_else(written) {
        Some(-999.0 | -9999.0) => Cell::Missing,
        Some(number) => Cell::Number(number),
        None if is_missing(text) => Cell::Missing,
        None => Cell::Unreadable,
    }
}

/// An amount of rain or snow, of which a trace is none.
pub(super) fn amount(text: &str) -> Cell {
    if is_trace(text) { Cell::Number(0.0) } else { number(text) }
}

pub(super) fn flag(is_set: bool) -> Cell {
    Cell::Number(f64::from(u8::from(is_set)))
}

/// A whole number as a flag; `None` is no code of the table.
pub(super) fn coded(text: &str, meaning: fn(i64) -> Option<Cell>) -> Cell {
    match number(text) {
        Cell::Number(code) if code.fract() == 0.0 => meaning(code as i64).unwrap_or(Cell::Unreadable),
        Cell::Number(_) => Cell::Unreadable,
        other => other,
    }
}

/// 0 for no, and a count for yes.
pub(super) fn count(text: &str) -> Cell {
    coded(text, |count| (count >= 0).then(|| flag(count > 0)))
}

/// Thunder in WMO code table 4677, present weather as an observer reports it.
pub(super) fn observed_weather(text: &str) -> Cell {
    coded(text, |code| (0..=99).contains(&code).then(|| flag(matches!(code, 17 | 29 | 91..=99))))
}

/// Thunder in WMO code table 4680, present weather as an automatic station reports it.
pub(super) fn automatic_weather(text: &str) -> Cell {
    coded(text, |code| (0..=99).contains(&code).then(|| flag(matches!(code, 26 | 90..=96))))
}

/// Thunder in an observer's words.
pub(super) fn weather_words(text: &str) -> Cell {
    if is_missing(text) || text == "ND" {
        return Cell::Silent;
    }
    let text = text.to_lowercase();
    // Two of the WMO's codes are for hail without thunder, and say so.
    let denied = ["not associated with thunder", "без гроз", "не связан", "не пов"].iter().any(|no| text.contains(no));
    flag(!denied && ["thunderstorm", "гроз", "gewitter", "burza", "orage"].iter().any(|word| text.contains(word)))
}

/// Whether a group of a METAR is a thunderstorm, such as `+TSRA`, `VCTS` nearby or `RETS` just past.
fn is_thunderstorm(group: &str) -> bool {
    const FALLING: [&str; 11] = ["RA", "SN", "GR", "GS", "PL", "PE", "DZ", "SG", "UP", "SH", "FZ"];
    let group = group.trim_start_matches(['+', '-']);
    let group = group.strip_prefix("VC").or_else(|| group.strip_prefix("RE")).unwrap_or(group);
    group.strip_prefix("TS").is_some_and(|rest| {
        rest.as_bytes().chunks(2).all(|pair| FALLING.iter().any(|falling| falling.as_bytes() == pair))
    })
}

/// Thunder in a list of METAR weather groups, such as `-TSRA BR` or NOAA's `TS:7 RA:02 |TS |`.
pub(super) fn metar_groups(text: &str) -> Cell {
    if is_missing(text) {
        return Cell::Silent;
    }
    flag(text.split(|c: char| !c.is_ascii_alphabetic()).any(is_thunderstorm))
}

/// The groups of a METAR that tell of the present, and its remarks. The forecast between them is left out.
fn metar_parts(text: &str) -> (impl Iterator<Item = &str>, impl Iterator<Item = &str>) {
    let (body, remarks) = text.split_once(" RMK").unwrap_or((text, ""));
    let is_forecast =
        |group: &str| ["TEMPO", "BECMG", "NOSIG", "INTER", "PROB", "FM"].iter().any(|s| group.starts_with(s));
    // The station's own name, which comes before the time, may start like a forecast.
    let observed = body.split([' ', '=']).skip_while(|group| !group.starts_with(|c: char| c.is_ascii_digit()));
    (observed.take_while(move |group| !is_forecast(group)), remarks.split([' ', '=']))
}

/// Thunder in a whole METAR. `TSB05` in the remarks is a storm that began at five past; `TSNO` is a blind sensor.
pub(super) fn metar(text: &str) -> Cell {
    if is_missing(text) || text.contains(" NIL") {
        return Cell::Missing;
    }
    let (mut observed, remarks) = metar_parts(text);
    let remarks: Vec<_> = remarks.collect();
    let is_timed = |remark: &&str| {
        let after = remark.match_indices("TS").map(|(at, _)| &remark.as_bytes()[at + 2..]);
        after.into_iter().any(|after| matches!(after, [b'B' | b'E', b'0'..=b'9', ..]))
    };
    match observed.any(is_thunderstorm) || remarks.iter().any(is_timed) {
        false if remarks.contains(&"TSNO") => Cell::Suspect,
        has_thunder => flag(has_thunder),
    }
}

/// The temperature in a METAR's group such as `M02/M05`.
pub(super) fn metar_temperature(text: &str) -> Cell {
    let degrees = |text: &str| {
        let (sign, digits) = text.strip_prefix('M').map_or((1.0, text), |digits| (-1.0, digits));
        digits.parse::<u8>().ok().filter(|_| digits.len() == 2).map(|degrees| sign * f64::from(degrees))
    };
    let of_group = |group: &str| {
        let (air, dew) = group.split_once('/')?;
        degrees(air).filter(|_| dew.trim_matches('/').is_empty() || degrees(dew).is_some())
    };
    metar_parts(text).0.find_map(of_group).map_or(Cell::Missing, Cell::Number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_metar_has_thunder_only_where_it_was_observed() {
        for (report, expected) in [
            ("EDDF 011250Z 24012KT 4000 +TSRAGR BKN020CB 18/16 Q1009", flag(true)),
            ("KTSP 011250Z 24012KT 10SM VCTS SCT040 28/16 A2990", flag(true)),
            ("FMMI 011250Z 24012KT 9999 FEW020 18/16 Q1009 RETS NOSIG=", flag(true)),
            ("KAAA 011253Z 24012KT 10SM CLR 28/16 A2990 RMK AO2 RAB02E20TSB05E31", flag(true)),
            ("EDDF 011250Z 24012KT 9999 FEW020 18/16 Q1009 TEMPO 3000 TSRA", flag(false)),
            ("KAAA 011253Z 24012KT 10SM CLR 28/16 A2990 RMK AO2 LTG DSNT W", flag(false)),
            ("KAAA 011253Z AUTO 24012KT 10SM CLR 28/16 A2990 RMK AO2 TSNO", Cell::Suspect),
        ] {
            assert_eq!(metar(report), expected, "{report}");
        }
        assert_eq!(metar_temperature("KAAA 011253Z 24012KT 1/2SM R24/2000FT M02/M05 A2990"), Cell::Number(-2.0));
        assert_eq!(metar_groups("-RA:02 TS:7 |RA |"), flag(true));
        assert_eq!(metar_groups("-SHRA BR"), flag(false));
    }
}
