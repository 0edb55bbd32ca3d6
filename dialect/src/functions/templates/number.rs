//! A number, written by a template such as `FM990.00`.

use datafusion::common::not_impl_err;
use datafusion::error::Result;

use crate::functions::numbers::round_half_up;

pub(super) fn write(number: f64, template: &str) -> Result<String> {
    let is_bare = template.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("FM"));
    let template = &template[if is_bare { 2 } else { 0 }..];
    let is_slot = |letter: char| "09.,DG".contains(letter);
    let (before, rest) = template.split_at(template.find(is_slot).unwrap_or(template.len()));
    let (slots, after) = rest.split_at(rest.find(|letter| !is_slot(letter)).unwrap_or(rest.len()));
    let (before, shows_plus) = before.strip_suffix('S').map_or((before, false), |before| (before, true));
    let slots = slots.replace('D', ".").replace('G', ",");
    let (whole_slots, fraction_slots) = slots.split_once('.').unwrap_or((&slots, ""));
    let (Some(before), Some(after), false) =
        (literal(before), literal(after), slots.is_empty() || fraction_slots.contains(['.', ',']))
    else {
        return not_impl_err!(
            "the template '{template}' for a number. Write it with FM, S, 9, 0, a point, commas and \"text\""
        );
    };

    let places = fraction_slots.len().min(1000);
    let rounded = round_half_up(number, places as i32);
    let digits = format!("{:.places$}", rounded.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let sign = if rounded < 0.0 {
        "-"
    } else if shows_plus {
        "+"
    } else if is_bare {
        ""
    } else {
        " "
    };
    let trimmed = fraction.trim_end_matches('0').len().max(fraction_slots.rfind('0').map_or(0, |last| last + 1));
    let fraction = if is_bare { &fraction[..trimmed.min(fraction.len())] } else { fraction };
    // A lone zero before the point is left out, unless nothing would be left.
    let whole = if whole == "0" && (whole_slots.is_empty() || !fraction.is_empty()) { "" } else { whole };
    if !number.is_finite() || whole.len() > whole_slots.replace(',', "").len() {
        return Ok(format!("{before}{sign}{}{after}", slots.replace(['0', '9'], "#")));
    }

    let mut left = whole.chars().rev().peekable();
    let mut shown = Vec::new();
    for (index, slot) in whole_slots.char_indices().rev() {
        if left.peek().is_none() && !whole_slots[..=index].contains('0') {
            break;
        }
        shown.push(if slot == ',' { slot } else { left.next().unwrap_or('0') });
    }
    let padding = " ".repeat(if is_bare { 0 } else { whole_slots.len() - shown.len() });
    let whole: String = shown.into_iter().rev().collect();
    let point = if places > 0 { "." } else { "" };
    Ok(format!("{before}{padding}{sign}{whole}{point}{fraction}{after}"))
}

/// Text around the digits; `None` if it holds what may be a pattern.
fn literal(text: &str) -> Option<String> {
    let is_plain = |part: &str| !part.contains(|letter: char| letter.is_ascii_alphanumeric() || ".,".contains(letter));
    text.split('"').step_by(2).all(is_plain).then(|| text.replace('"', ""))
}
