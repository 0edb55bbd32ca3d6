//! A first pass over a file, for what only a whole column can tell: the order of its dates and its decimal mark.

use groundwatch_schemas::Kind;
use groundwatch_values::number::{self, Evidence, Mark, Style};
use groundwatch_values::time;

use super::{Field, Plan, Source};
use crate::error::{Refusal, Result, quoted};
use crate::layout::Layout;
use crate::source::{Input, Record, View};
use crate::{DateOrder, Decimal, Options};

/// A series whose first rows raise no question is not read twice. A doubtful cell further down is still refused.
const SAMPLE_ROWS: usize = 1000;

#[derive(Default)]
struct Dates {
    /// The separator of the first date whose order had to be decided.
    separator: Option<char>,
    /// A date that can only be read day first, and its row.
    day_first: Option<(String, u64)>,
    month_first: Option<(String, u64)>,
    may_be_year_first: bool,
}

impl Dates {
    fn add(&mut self, text: &str, row: u64) {
        let Some(numbers) = time::unordered(text) else { return };
        self.separator.get_or_insert(numbers.separator);
        self.may_be_year_first |= numbers.may_be_year_first();
        match numbers.only_order() {
            Some(DateOrder::DayFirst) => self.day_first.get_or_insert_with(|| (quoted(text), row)),
            Some(_) => self.month_first.get_or_insert_with(|| (quoted(text), row)),
            None => return,
        };
    }

    fn order(&self) -> Result<Option<DateOrder>> {
        match (&self.day_first, &self.month_first) {
            (Some((day, day_row)), Some((month, month_row))) => Err(Refusal::new(
                format!("{day} in row {day_row} has the day first, but {month} in row {month_row} has the month first"),
                "Correct the wrong dates, or pass --date-order dmy or mdy, which makes the others bad rows.",
            )),
            _ if self.may_be_year_first => Ok(None),
            (Some(_), None) => Ok(Some(DateOrder::DayFirst)),
            (None, Some(_)) => Ok(Some(DateOrder::MonthFirst)),
            // No country that writes dates with dots puts the month first.
            (None, None) => Ok((self.separator == Some('.')).then_some(DateOrder::DayFirst)),
        }
    }
}

/// What the cells of one field have shown.
struct Shown {
    cells: Vec<usize>,
    numbers: Evidence,
    filled: bool,
}

pub(super) fn survey(plan: &mut Plan, layout: &Layout, input: &Input, options: &Options) -> Result<()> {
    let whole_file = !plan.targets[0].is_series();
    let mut fields: Vec<&mut Field> = plan.targets.iter_mut().flat_map(|target| &mut target.fields).collect();
    let unseen = |cells| Shown { cells, numbers: Evidence::default(), filled: false };
    let mut shown: Vec<_> = fields.iter().map(|field| unseen(field.source.cells())).collect();
    let (mut dates, mut in_file) = (Dates::default(), Evidence::default());

    let (mut records, mut record, mut rows) = (layout.body(input)?, Record::default(), 0);
    while records.next(&mut record)? && !plan.furniture.starts_section(&record) {
        if record.is_blank() || plan.furniture.is_comment(&record) {
            continue;
        }
        for (field, shown) in fields.iter_mut().zip(&mut shown) {
            for &cell in &shown.cells {
                let text = record.cell(cell);
                shown.filled |= !text.is_empty();
                match field.column.kind {
                    Kind::Time | Kind::Date => dates.add(text, record.row),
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

    plan.date_order = options.date_order.map_or_else(|| dates.order(), |order| Ok(Some(order)))?;
    if let (Some(order), Some(separator)) = (plan.date_order, dates.separator) {
        plan.notes.push(format!("dates are read as {}", order.pattern(separator)));
    }
    let semicolons = matches!(layout.view, View::Delimited(b';'));
    for (field, shown) in fields.iter_mut().zip(&shown) {
        let own = || shown.numbers.style(in_file, layout.view.is_typed(), semicolons);
        field.style = options.decimal.map_or_else(own, |decimal| given_style(decimal, layout.view.is_typed()));
        if field.column.name == "incident_id" && !shown.filled && matches!(field.source, Source::Cell(_)) {
            field.source = Source::MadeId;
        }
    }
    Ok(())
}

pub(crate) fn given_style(decimal: Decimal, typed: bool) -> Style {
    match decimal {
        Decimal::Point => Style { point: Mark::Decimal, comma: Mark::Thousands },
        Decimal::Comma => Style { point: if typed { Mark::Decimal } else { Mark::Thousands }, comma: Mark::Decimal },
    }
}
