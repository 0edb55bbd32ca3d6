//! What an earth tester shows, and what a technician writes down of it.

use std::borrow::Cow;

use crate::words::{is_listed, is_missing, squashed};
use crate::{all_digits, split_digits};

/// The meaning of text that stands for a resistance.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Shown<'a> {
    /// Text for [`crate::number::parse`], which may still refuse it. `>2000` gives `2000`, and `1.2k` gives `1.2 kΩ`.
    Number(Cow<'a, str>),
    /// Beyond the meter's range: the circuit is open.
    OverRange,
    /// No reading was taken.
    Nothing,
}

/// As [`squashed`] leaves them.
const OVER_RANGE: &str = "ol|0l|oc|ovl|ovf|ofl|over|overload|overrange|overflow|overlimit|inf|infinity|infinite|open|\
    opencircuit|openloop|opencct|broken|nocontinuity|disconnected|обрив|обрыв|розрив|разрыв|безкінечність|\
    нескінченність|бесконечность|offen|unterbrochen|unterbrechung|unendlich|ouvert|circuitouvert|infini|abierto|\
    circuitoabierto|aberto|circuitoaberto|aperto|infinito|przerwa|přerušeno|açık|onderbroken|întrerupt";
const NOT_TESTED: &str = "nottested|untested|notest|nt|notmeasured|nm|notdone|nottaken|noreading|notavailable|\
    noaccess|notaccessible|inaccessible|skipped|pending|tbd|tbc|tba|невимірювався|невимірювали|невимірювалось|\
    невиміряно|немаєдоступу|неизмерялось|неизмерялся|неизмерено|неизмеряли|нетдоступа|nichtgemessen|nichtgeprüft|\
    nonmesuré|nontesté|nomedido|sinmedir|nãomedido|nonmisurato|niemierzono|brakpomiaru|neměřeno|ölçülmedi|\
    nietgemeten|nemăsurat";

/// Takes off what stands around a number, or says that the text is no number but has a meaning.
///
/// A bound counts as its number, which for `>2000` is the least that the resistance can be.
pub fn shown(text: &str) -> Shown<'_> {
    let text = text.trim();
    let bare =
        text.trim_start_matches(['>', '<', '≥', '≤', '=', '~', '≈', ' ']).trim_end_matches(['*', '†', '!', '+', ' ']);
    if bare.starts_with(|c: char| c.is_ascii_digit()) && !is_listed(bare, "0l|0.l|0.l.") {
        let is_mark = bare.parse().is_ok_and(is_over_range);
        return if is_mark { Shown::OverRange } else { Shown::Number(with_unit(bare).map_or(bare.into(), Cow::Owned)) };
    }
    // A remark may follow, as in `not tested (gate locked)`.
    let word = squashed(bare.split(['(', ',', ';', ':']).next().unwrap_or(bare).split(" - ").next().unwrap_or(bare));
    let word = word.strip_suffix('ω').unwrap_or(&word);
    if !bare.starts_with('-') && (bare.starts_with('∞') || is_listed(word, OVER_RANGE)) {
        Shown::OverRange
    } else if is_missing(text) || is_listed(word, NOT_TESTED) {
        Shown::Nothing
    } else {
        Shown::Number(if bare.is_empty() { text } else { bare }.into())
    }
}

/// Whether a number is a meter's mark for an open circuit: infinity, SCPI's 9.9e37, or six or more nines.
pub fn is_over_range(number: f64) -> bool {
    let is_nines = || (number.floor() as u64).to_string().bytes().all(|digit| digit == b'9');
    number >= 9.9e37 || number >= 999_999.0 && is_nines()
}

/// Spells out `1.2k`, and the letter that stands for the decimal mark in `3R2` and `1k2`.
fn with_unit(text: &str) -> Option<String> {
    let unit = |letter: char| match letter {
        'R' | 'r' => Some("Ω"),
        'k' | 'K' | 'к' | 'К' => Some("kΩ"),
        'M' | 'М' => Some("MΩ"),
        _ => None,
    };
    let last = text.chars().next_back()?;
    let figure = text[..text.len() - last.len_utf8()].trim_end();
    if let Some(unit) = unit(last).filter(|_| figure.ends_with(|c: char| c.is_ascii_digit())) {
        return Some(format!("{figure} {unit}"));
    }
    let (whole, rest) = split_digits(text);
    let mut rest = rest.chars();
    let unit = unit(rest.next()?)?;
    // The last zero keeps three decimals from reading as a group of thousands.
    let padding = if rest.as_str().len() == 3 { "0" } else { "" };
    all_digits(rest.as_str()).then(|| format!("{whole}.{}{padding} {unit}", rest.as_str()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_numbers_from_open_circuits_and_gaps() {
        for text in
            ["OL", "O.L.", "0L", "o/l", "open", "Open circuit", "∞", "обрив", "inf", "999999", "9.9E+37", "OL Ω"]
        {
            assert_eq!(shown(text), Shown::OverRange, "{text}");
        }
        for text in ["not tested", "Not tested (gate locked)", "N/T", "no access", "—", "n/a", "", "не вимірювався"]
        {
            assert_eq!(shown(text), Shown::Nothing, "{text}");
        }
        for (text, number) in [
            (">2000", "2000"),
            ("> 2 kΩ", "2 kΩ"),
            ("<0,5", "0,5"),
            ("~4", "4"),
            ("3.2*", "3.2"),
            ("1.2k", "1.2 kΩ"),
            ("3R2", "3.2 Ω"),
            ("4K7", "4.7 kΩ"),
            ("9999", "9999"),
            ("-inf", "-inf"),
            ("good", "good"),
        ] {
            assert_eq!(shown(text), Shown::Number(number.into()), "{text}");
        }
    }
}
