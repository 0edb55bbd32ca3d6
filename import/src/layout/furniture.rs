//! Rows of a table that are not data: units, comments, rules, totals, footers and repeated headers.

use groundwatch_schemas::{Kind, Role};
use groundwatch_values::all_digits;
use groundwatch_values::words::{is_dash, is_one_of, squashed};

use super::table::Layout;
use crate::content::is_total;
use crate::lexicon::{Topic, Topics};
use crate::source::{Record, View};
use crate::target::Target;

const FOOTERS: &[&str] = &[
    "generated",
    "exported",
    "printed",
    "prepared",
    "source:",
    "note:",
    "notes:",
    "сформовано",
    "сформирован",
    "сформировано",
    "примітка:",
    "примечание:",
    "виконавець:",
    "исполнитель:",
];

/// Tells furniture from data. When in doubt a row is data, since a bad row is reported and kept.
pub(crate) struct Furniture {
    free_form: bool,
    /// Commas separate the cells, and nothing shows that the rows simply end with one.
    commas_can_split: bool,
    /// The number of cells in the header; `None` where a row cannot have slipped.
    width: Option<usize>,
    /// One past the last header that has a name.
    named_width: usize,
    /// The header and the rows around it, squashed, as they come again where exports were joined.
    repeats: Vec<Vec<String>>,
    header: Vec<String>,
    /// A header that any other header row of this table has too.
    landmark: Option<String>,
    numbers: Vec<usize>,
    /// Cells of ids, names and times, which a row of totals leaves empty.
    labels: Vec<usize>,
    /// Every row needs a date, so furniture fails to convert, and only failed rows have to be looked at.
    pub(crate) fails_to_convert: bool,
}

fn squashed_cells(row: &Record) -> Vec<String> {
    row.filled().map(squashed).collect()
}

impl Furniture {
    pub(crate) fn new(layout: &Layout, target: &Target) -> Self {
        let cells_of = |kinds: &[Kind]| {
            let fields = target.fields.iter().filter(|field| kinds.contains(&field.column.kind));
            fields.flat_map(|field| field.source.cells()).collect::<Vec<_>>()
        };
        let required = || target.fields.iter().filter(|field| field.column.role != Role::Optional);
        let dated = required().filter(|field| matches!(field.column.kind, Kind::Time | Kind::Date));
        let dated = dated.flat_map(|field| field.source.cells()).next();
        let landmark = dated.or_else(|| required().flat_map(|field| field.source.cells()).next());
        let named = layout.headers.iter().filter(|header| !header.text.is_empty());
        let is_long = |row: &Record| row.width() > layout.headers.len();
        let numbers = cells_of(&[Kind::Float]);
        let has_point = |row: &Record| numbers.iter().any(|cell| row.cell(*cell).contains('.'));
        Self {
            free_form: layout.view.is_free_form(),
            commas_can_split: matches!(layout.view, View::Delimited(b','))
                && !(layout.sample.iter().all(is_long) && layout.sample.iter().any(has_point)),
            width: (!layout.view.is_typed()).then_some(layout.headers.len()),
            named_width: layout.headers.iter().rposition(|header| !header.text.is_empty()).map_or(0, |last| last + 1),
            repeats: layout.above.iter().chain(&layout.below).map(squashed_cells).collect(),
            header: named.map(|header| squashed(&header.text)).collect(),
            landmark: landmark.map(|cell| layout.headers[cell].text.clone()),
            numbers,
            labels: cells_of(&[Kind::Text, Kind::Time, Kind::Date]),
            fails_to_convert: dated.is_some(),
        }
    }

    /// `#12` in a full row is an id.
    #[inline]
    pub(crate) fn is_comment(&self, row: &Record) -> bool {
        self.free_form && row.cell(0).starts_with(['#', '`']) && is_comment(row, self.named_width)
    }

    /// Whether a row is a header that differs from this table's.
    pub(crate) fn starts_section(&self, row: &Record) -> bool {
        self.landmark.as_ref().is_some_and(|landmark| row.cells().any(|cell| cell.eq_ignore_ascii_case(landmark)))
            && row.filled().count() > 1
            && !row.cells().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
            && squashed_cells(row) != self.header
            && !self.repeats.contains(&squashed_cells(row))
            && (self.fails_to_convert
                || squashed_cells(row).iter().filter(|cell| self.header.contains(cell)).count() > 1)
    }

    /// What a row is, if it is not data.
    pub(crate) fn kind(&self, row: &Record) -> Option<&'static str> {
        let (cells, first) = (squashed_cells(row), row.filled().next()?);
        let words = || first.split_whitespace();
        let is_footer = cells.len() == 1
            && words().count() > 1
            && (words().next().is_some_and(|word| is_one_of(word, FOOTERS)) || first.ends_with(" rows)"));
        let is_label = |cell: &str| cell.is_empty() || is_dash(cell) || cell == first;
        if cells == self.header || self.repeats.contains(&cells) || first == "TOA5" && self.fails_to_convert {
            Some("repeated header")
        } else if !self.free_form {
            None
        } else if is_rule(row) || is_footer {
            Some("rule or footer")
        } else if cells.len() == 1 && self.named_width >= 3 && self.is_heading(first) {
            Some("heading")
        } else {
            (is_total(first) && self.labels.iter().all(|cell| is_label(row.cell(*cell)))).then_some("totals")
        }
    }

    /// Whether the only cell of a row heads the rows below it or signs those above, and is not an id.
    fn is_heading(&self, text: &str) -> bool {
        let topics = Topics::of_header(text);
        let is_phrase = text.contains(' ') && topics.any(&[Topic::Region, Topic::Person]);
        let is_year = text.parse().is_ok_and(|year: u32| (1950..2100).contains(&year));
        is_phrase || text.ends_with(':') || self.fails_to_convert && (is_year || text.split_whitespace().count() > 3)
    }

    pub(crate) fn is_short(&self, row: &Record) -> bool {
        self.width.is_some() && row.width() < self.named_width
    }

    /// Says why a row's cells cannot be trusted to stand under their headers.
    #[inline]
    pub(crate) fn slipped(&self, row: &Record) -> Option<String> {
        self.width.filter(|_| row.width() > self.named_width)?;
        let width = self.named_width;
        let is_long = Some(row.width()) > self.width;
        let has_extra = is_long && (self.named_width..row.width()).any(|cell| !row.cell(cell).is_empty());
        // The extra cell is empty both after a trailing separator and where `3,7` has pushed an empty one along.
        let is_split =
            |cell: &usize| all_digits(row.cell(*cell).trim_start_matches('-')) && all_digits(row.cell(cell + 1));
        let is_pushed = is_long || !row.cell(width).is_empty();
        (has_extra || is_pushed && self.commas_can_split && self.numbers.iter().any(is_split)).then(|| {
            format!("has {} cells, but the header has {width}; a separator inside a value needs quotes", row.width())
        })
    }
}

pub(super) fn is_comment(row: &Record, width: usize) -> bool {
    let first = row.cell(0);
    let is_prose = first.strip_prefix("# ").is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()));
    let is_alone = row.filled().count() == 1 && width > 1;
    first.starts_with("```") || first.starts_with('#') && (is_prose || is_alone && !all_digits(&first[1..]))
}

pub(super) fn is_rule(row: &Record) -> bool {
    row.filled().all(|cell| cell.chars().all(|c| "-=+:_| ".contains(c))) && row.filled().any(|cell| cell.len() >= 3)
}
