//! Latitudes and longitudes, in decimal degrees or in degrees, minutes and seconds, with a sign or a hemisphere.

use crate::unit::tidy;
use crate::words::{is_listed, squashed};
use crate::{Fault, quoted};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    /// The axis of a column of the tables.
    pub fn of_column(name: &str) -> Option<Self> {
        match name {
            "lat" => Some(Self::Latitude),
            "lon" => Some(Self::Longitude),
            _ => None,
        }
    }
}

/// A side of the equator or of Greenwich.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hemisphere {
    pub axis: Axis,
    /// 1 for north and east, and -1 for south and west.
    pub sign: f64,
}

/// The hemisphere that a letter or word names. `O` is none: it is east in German and west in Spanish.
pub fn hemisphere(word: &str) -> Option<Hemisphere> {
    let word = squashed(word);
    let word = ["degrees", "degree", "deg"].iter().find_map(|unit| word.strip_prefix(unit)).unwrap_or(&word);
    let sides = [
        (Axis::Latitude, 1.0, "n|north|nord|norte|с|сш|пн|пнш"),
        (Axis::Latitude, -1.0, "s|south|süd|sud|sur|sul|ю|юш|пд|пдш"),
        (Axis::Longitude, 1.0, "e|east|ost|est|este|leste|в|вд|сх|схд"),
        (Axis::Longitude, -1.0, "w|west|ouest|oeste|ovest|з|зд|зх|зхд"),
    ];
    sides.into_iter().find(|(.., words)| is_listed(word, words)).map(|(axis, sign, _)| Hemisphere { axis, sign })
}

/// Degrees north or east, from text such as `51°29'24"N`, `W 0 07.65`, `23,55 S` or `512924N`.
pub fn parse(text: &str, axis: Axis) -> Result<f64, Fault> {
    let name = if axis == Axis::Latitude { "latitude" } else { "longitude" };
    let bad = |why: &str| Fault::Bad(format!("{} is not a {name}{why}", quoted(text)));
    let first = text.find(|c: char| c.is_ascii_digit()).ok_or_else(|| bad(""))?;
    let last = text.rfind(|c: char| c.is_ascii_digit()).unwrap_or(first);
    let (before, figures, mut after) = (text[..first].trim(), &text[first..=last], &text[last + 1..]);
    // After `29m`, a small s is the seconds' and not the south.
    if figures.contains('m') {
        after = after.strip_prefix('s').unwrap_or(after);
    }
    let letters = format!("{before}{after}").replace(['º', 'ʹ', 'ʺ'], "");
    let side = match letters.contains(char::is_alphabetic) {
        true => Some(hemisphere(&letters).ok_or_else(|| bad(": write its hemisphere as N, S, E or W"))?),
        false => None,
    };
    let is_negative = before.contains(['-', '−', '–']);
    let sign = match side {
        Some(side) if side.axis != axis => return Err(bad(": its hemisphere belongs to the other coordinate")),
        Some(side) if is_negative && side.sign > 0.0 => return Err(bad(": its sign and its hemisphere disagree")),
        Some(side) => side.sign,
        None if is_negative => -1.0,
        None => 1.0,
    };
    let greatest = if axis == Axis::Latitude { 90.0 } else { 180.0 };
    let degrees = degrees(figures, axis, side.is_some()).filter(|_| !before.ends_with(['.', ',']) || side.is_some());
    degrees.filter(|degrees| *degrees <= greatest).map(|degrees| tidy(sign * degrees) + 0.0).ok_or_else(|| bad(""))
}

fn degrees(figures: &str, axis: Axis, has_hemisphere: bool) -> Option<f64> {
    let is_separator = |c: char| c.is_whitespace() || "°º˚'′’ʹ´`\"″”ʺ:-dm".contains(c);
    let figures = figures.replace(',', ".");
    let mut parts: Vec<&str> = figures.split(is_separator).filter(|part| !part.is_empty()).collect();
    // Aviation and GPS receivers run the parts together, as DDMM.mm or DDMMSS.
    if let (&[packed], true) = (&parts[..], has_hemisphere && figures.is_ascii()) {
        let width = if axis == Axis::Latitude { 2 } else { 3 };
        match packed.find('.').unwrap_or(packed.len()).checked_sub(width) {
            Some(2) => parts = vec![&packed[..width], &packed[width..]],
            Some(4) => parts = vec![&packed[..width], &packed[width..width + 2], &packed[width + 2..]],
            _ => {}
        }
    }
    let mut total = 0.0;
    for (index, part) in parts.iter().enumerate() {
        let may_have_fraction = index + 1 == parts.len();
        let is_figure = part.chars().all(|c| c.is_ascii_digit() || c == '.' && may_have_fraction);
        let number: f64 = part.parse().ok().filter(|number| is_figure && (index == 0 || *number < 60.0))?;
        total += number / [1.0, 60.0, 3600.0].get(index)?;
    }
    Some(total)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Axis::{Latitude, Longitude};
    use super::*;

    #[test]
    fn reads_each_form() {
        for text in ["51°29'24\"N", "N 51 29.4", "51º 29′ 24″ пн. ш.", "51:29:24", "51d29m24s", "512924N", "5129.400N"]
        {
            assert_eq!(parse(text, Latitude), Ok(51.49), "{text}");
        }
        for text in ["0°07'39\"W", "-0°07'39''", "W000 07.65", "0,1275° W", "0000739W", "0-07-39 W", "−0.1275"] {
            assert_eq!(parse(text, Longitude), Ok(-0.1275), "{text}");
        }
        assert_eq!(parse("23d33m00sS", Latitude), Ok(-23.55));
    }

    #[test]
    fn refuses_what_could_land_in_the_wrong_place() {
        for text in ["31°17'E", "51°61'N", "91 N", "-51.5 N", "51.5 31.3", "51 29 24 10", "5129", "north", ".5"] {
            assert!(parse(text, Latitude).is_err(), "{text}");
        }
        assert!(parse("3°42' O", Longitude).is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn sexagesimal_forms_agree(d in 0u32..180, m in 0u32..60, s in 0u32..60, west: bool) {
            let (letter, sign, minus) = if west { ('W', -1.0, "-") } else { ('E', 1.0, "") };
            let expected = sign * f64::from(d * 3600 + m * 60 + s) / 3600.0;
            for text in [format!("{d}°{m}′{s}″{letter}"), format!("{minus}{d} {m:02} {s:02}"), format!("{letter}{d:03}{m:02}{s:02}")] {
                prop_assert!((parse(&text, Longitude).unwrap() - expected).abs() < 1e-9, "{}", text);
            }
        }

        #[test]
        fn any_text_is_on_the_globe_or_refused(text in "[-0-9.,°'\" NSEWdmsш′]{0,14}") {
            prop_assert!(parse(&text, Latitude).ok().is_none_or(|degrees| degrees.abs() <= 90.0));
        }
    }
}
