//! Tickets whose state contradicts what is stored of them, and which would add downtime unnoticed.

use groundwatch_schemas::tables::INCIDENTS;
use groundwatch_values::words::is_one_of;

use crate::convert::Converter;
use crate::header::Headers;
use crate::source::Record;
use crate::summary::counted;

pub(crate) const STATE: &[&str] = &["status", "state", "incidentstate", "статус", "стан", "состояние"];
const RESOLUTION: &[&str] = &["resolution", "resolutioncode", "closecode"];
const VOID: &[&str] = &[
    "canceled",
    "cancelled",
    "duplicate",
    "false alarm",
    "скасовано",
    "дублікат",
    "отменен",
    "отменена",
    "отменено",
    "дубликат",
];
const CLOSED: &[&str] =
    &["closed", "resolved", "done", "закрито", "вирішено", "закрыт", "закрыта", "закрыто", "решено", "решена"];

/// How many rows, and the first of them.
type Tally = Option<(u64, u64)>;

#[derive(Default)]
pub(crate) struct States {
    cells: Vec<usize>,
    void: Tally,
    endless: Tally,
}

impl States {
    /// Takes the headers of a block of `table`, and says whether its rows have a state to look at.
    pub(crate) fn watch(&mut self, table: &str, headers: &Headers) -> bool {
        let found = [STATE, RESOLUTION].into_iter().filter_map(|names| headers.find(names));
        self.cells = found.filter(|_| table == INCIDENTS.name).collect();
        !self.cells.is_empty()
    }

    /// Looks at a row that `converter` has just stored.
    pub(crate) fn see(&mut self, record: &Record, converter: &Converter) {
        let says = |words: &[&str]| self.cells.iter().any(|cell| is_one_of(record.cell(*cell), words));
        let lacks = |name: &str| INCIDENTS.position(name).is_some_and(|index| converter.row[index].is_null());
        if says(VOID) {
            self.void.get_or_insert((0, record.row)).0 += 1;
        } else if says(CLOSED) && lacks("restored_at") && lacks("repaired_at") {
            self.endless.get_or_insert((0, record.row)).0 += 1;
        }
    }

    pub(crate) fn notes(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (self.void, "cancelled or a duplicate, yet stored like any incident. Leave such tickets out of the export"),
            (self.endless, "closed without an end, and so open unless an end is already stored. Fill in the end"),
        ];
        kinds.into_iter().filter_map(|(tally, what)| {
            tally.map(|(count, first)| format!("{}, from row {first} on: {what}", counted(count, "ticket")))
        })
    }
}
