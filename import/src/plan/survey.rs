//! A pass over a file for what only a whole column can tell: how it writes its dates, and its decimal mark.

use groundwatch_schemas::Kind;
use groundwatch_values::number::{self, Evidence};

use crate::calendar::{Calendar, Dates};
use crate::error::Result;
use crate::layout::{Furniture, Layout};
use crate::options::Options;
use crate::profile::Profile;
use crate::source::{Input, Record, View};
use crate::target::{Field, Source, Target};

/// A series whose first rows raise no question is not read twice. A doubtful cell further down is still refused.
const SAMPLE_ROWS: usize = 1000;

/// What the cells of one field have shown.
struct Shown {
    cells: Vec<usize>,
    numbers: Evidence,
    filled: bool,
}

pub(super) fn survey(
    targets: &mut [Target],
    layout: &Layout,
    input: &Input,
    furniture: &Furniture,
    profile: &Profile,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Calendar> {
    let whole_file = targets[0].table.position("ts").is_none();
    let is_dated = |field: &&Field| {
        matches!(field.column.kind, Kind::Time | Kind::Date) && !matches!(field.source, Source::AfterStart { .. })
    };
    let dated: Vec<_> = targets[0].fields.iter().filter(is_dated).flat_map(|field| field.source.cells()).collect();
    let mut dates = Dates::default();
    for field in targets[0].fields.iter().filter(is_dated) {
        if let Source::Fixed { text, .. } = &field.source {
            dates.add_row([text.as_str()].into_iter(), 1);
        }
    }
    let mut fields: Vec<&mut Field> = targets.iter_mut().flat_map(|target| &mut target.fields).collect();
    let unseen = |cells| Shown { cells, numbers: Evidence::default(), filled: false };
    let mut shown: Vec<_> = fields.iter().map(|field| unseen(field.source.cells())).collect();
    let mut in_file = Evidence::default();

    let (mut body, mut record, mut rows) = (layout.body(input)?, Record::default(), 0);
    while body.next(&mut record)? && !furniture.starts_section(&record) {
        if furniture.is_comment(&record) {
            continue;
        }
        dates.add_row(dated.iter().map(|cell| record.cell(*cell)), record.row);
        for (field, shown) in fields.iter_mut().zip(&mut shown) {
            for &cell in &shown.cells {
                let text = record.cell(cell);
                shown.filled |= !text.is_empty();
                match field.column.kind {
                    Kind::Float | Kind::Int => {
                        let Some(number) = number::parse(text) else { continue };
                        shown.numbers.add(&number);
                        in_file.add(&number);
                    }
                    Kind::Flag => field.dash_is_no |= text == "+",
                    _ => {}
                }
            }
        }
        rows += 1;
        let has_question = || {
            dates.separator.is_some() && options.date_order.is_none()
                || options.decimal.is_none() && shown.iter().any(|shown| shown.numbers.is_in_doubt())
        };
        if rows >= SAMPLE_ROWS && !whole_file && !has_question() {
            break;
        }
    }

    let calendar = dates.calendar(options.date_order, profile.date_order)?;
    if let (Some(order), Some(separator)) = (calendar.order, dates.separator) {
        notes.push(format!("dates are read as {}", order.pattern(separator)));
    }
    let semicolons = matches!(layout.view, View::Delimited(b';'));
    for (field, shown) in fields.iter_mut().zip(&shown) {
        let own = || shown.numbers.style(in_file, layout.view.is_typed(), semicolons);
        field.style = options.decimal.map_or_else(own, |decimal| decimal.style(layout.view.is_typed()));
        if field.column.name == "incident_id" && !shown.filled && matches!(field.source, Source::Cell(_)) {
            field.source = Source::MadeId;
        }
    }
    Ok(calendar)
}
