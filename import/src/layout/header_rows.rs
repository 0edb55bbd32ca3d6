//! Headers that take two rows, and the rows of units and rules under a header.

use groundwatch_schemas::Kind;
use groundwatch_values::unit;
use groundwatch_values::words::{is_dash, squashed};
use groundwatch_values::zone::Zone;

use super::furniture::{is_comment, is_rule};
use super::table::Layout;
use crate::content::{Content, is_ditto};
use crate::header::Headers;
use crate::lexicon::{Topic, Topics};
use crate::naming::Request;
use crate::source::Record;
use crate::target::Target;

/// Takes in the rows that belong to the header. `rows` follow it, each with the count of records before it.
pub(super) fn settle(layout: &mut Layout, header: &Record, rows: &[(usize, Record)], request: &Request) {
    if !layout.view.is_free_form() {
        return;
    }
    let mut rows = rows.iter().peekable();
    let mut target = request.target(&layout.headers, false);
    let is_plain_units = |row: &Record| is_under_header(row, layout, &target) && !spans(header, row);
    let joined = match (layout.above.last(), rows.peek()) {
        _ if layout.toa5_line().is_some() => None,
        (_, Some((at, lower))) if continues(header, lower) && !is_plain_units(lower) => {
            layout.data_at = at + 1;
            rows.next();
            Some(joined(header, lower))
        }
        (Some(upper), next) if upper.row + 1 == header.row && groups(upper, header, next.map(|(_, row)| row)) => {
            let joined = joined(upper, header);
            layout.above.pop();
            Some(joined)
        }
        _ => None,
    };
    if let Some(joined) = joined {
        layout.headers = Headers::of(&joined);
        layout.notes.push("the header takes two rows".into());
        target = request.target(&layout.headers, false);
    }
    for (at, row) in rows.take(4) {
        if !is_under_header(row, layout, &target) {
            break;
        }
        layout.data_at = at + 1;
        layout.below.push(row.clone());
    }
}

/// Whether a cell of the upper row stands over several of the lower one.
fn spans(upper: &Record, lower: &Record) -> bool {
    let is_spanned = |cell: usize| upper.cell(cell).is_empty() || upper.cell(cell) == upper.cell(cell - 1);
    let is_led = |cell: usize| !upper.cell(cell - 1).is_empty() && !lower.cell(cell - 1).is_empty();
    (1..lower.width()).any(|cell| !lower.cell(cell).is_empty() && is_spanned(cell) && is_led(cell))
}

/// Whether the row under a header is its second half. That leaves the first column, which is the id, as it is.
fn continues(header: &Record, lower: &Record) -> bool {
    let Some(first) = (0..header.width()).find(|cell| !header.cell(*cell).is_empty()) else { return false };
    let keeps_first = lower.cell(first).is_empty() || lower.cell(first) == header.cell(first);
    let is_words = lower.filled().all(|cell| !Content::of(cell).is_figure() && !is_ditto(cell));
    let is_named = |cell: &str| unit::is_unit(cell) || Topics::of_header(cell) != Topics::default();
    let is_repeat = lower.cells().eq(header.cells());
    keeps_first && !is_repeat && (spans(header, lower) || is_words && lower.filled().all(is_named))
}

/// Whether the row above a header names groups of its columns, without which some could not be told apart.
fn groups(upper: &Record, header: &Record, first_row: Option<&Record>) -> bool {
    let is_twin = |cell: usize| (0..cell).any(|other| header.cell(other) == header.cell(cell));
    let needs_upper = |cell: usize| match header.cell(cell) {
        "" => first_row.is_some_and(|row| !row.cell(cell).is_empty()),
        _ => is_twin(cell),
    };
    let is_needed = (0..upper.width().min(256)).any(|cell| !upper.cell(cell).is_empty() && needs_upper(cell));
    let is_over_several = upper.cell(0).is_empty() && spans(upper, header);
    let is_labels = !upper.cell(0).starts_with('#') && !upper.filled().any(|cell| cell.ends_with(':'));
    let is_about_columns = upper.filled().all(|cell| {
        Topics::of_header(cell).any(&[Topic::Start, Topic::End, Topic::Restore, Topic::Resistance, Topic::Pit])
            && cell.split_whitespace().count() <= 3
    });
    is_labels && (is_needed && upper.filled().count() > 1 || is_over_several && is_about_columns)
}

/// One header from two rows, with a unit in brackets kept at the end.
fn joined(upper: &Record, lower: &Record) -> Record {
    let mut group = "";
    let name = |cell: usize| {
        let (own, part) = (upper.cell(cell), lower.cell(cell));
        if !own.is_empty() || part.is_empty() {
            group = own;
        }
        let name = match part {
            _ if part.is_empty() || part == group => group.to_owned(),
            _ if group.is_empty() => part.to_owned(),
            _ if unit::is_unit(part) && part.chars().count() > 1 || part == "Ω" => {
                format!("{group} ({})", part.trim_matches(['(', ')', '[', ']']))
            }
            _ if group.ends_with([')', ']']) || group.contains(',') => format!("{part} {group}"),
            _ => format!("{group} {part}"),
        };
        if part.is_empty() || part == group {
            group = "";
        }
        name
    };
    Record::of(upper.row, (0..upper.width().max(lower.width())).map(name))
}

/// Whether a row straight under the header gives units or formats, numbers the columns, or is only a rule.
fn is_under_header(row: &Record, layout: &Layout, target: &Target) -> bool {
    if is_rule(row) || row.filled().all(is_dash) || is_comment(row, layout.headers.len()) {
        return true;
    }
    if layout.toa5_line().is_some() {
        return matches!(row.cell(0), "" | "TS");
    }
    let counts_columns = row.filled().zip(1..).all(|(cell, number): (_, u32)| cell == number.to_string());
    if counts_columns && row.filled().count() >= 3 && layout.headers.iter().any(|header| !header.name.is_ascii()) {
        return true;
    }
    let has_number = |cell: &str| cell.contains(|c: char| c.is_ascii_digit()) && !unit::is_unit(cell);
    if target.cells().any(|cell| has_number(row.cell(cell)) && Zone::stated(row.cell(cell)).is_none()) {
        return false;
    }
    let is_format = |text: &str| {
        let text = text.to_lowercase();
        ["yy", "hh:", "рр", "гг", "jj", "aaaa", "iso", "utc"].iter().any(|part| text.contains(part))
    };
    let describes = |text: &str, kind: Kind| match kind {
        Kind::Time | Kind::Date => unit::is_unit(text) || is_format(text),
        // `M` marks a missing value.
        Kind::Float | Kind::Int => unit::is_unit(text) && text != "M",
        _ => false,
    };
    let first = squashed(row.filled().next().unwrap_or_default());
    matches!(first.as_str(), "unit" | "units" | "одиниці" | "одвим" | "единицы" | "едизм")
        || row.cell(0).is_empty() && row.filled().all(|cell| unit::is_unit(cell) || is_format(cell))
        || target.fields.iter().any(|f| f.source.cells().iter().any(|cell| describes(row.cell(*cell), f.column.kind)))
}
