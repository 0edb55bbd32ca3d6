//! Filling one row of a table from one record.

use groundwatch_schemas::{Column, Kind, Role, Value};
use groundwatch_values::{Fault, quoted};

use super::cell;
use super::memory::{Memory, NoFigure};
use crate::options::Options;
use crate::source::Record;
use crate::target::{Field, Source, Target};

/// What is wrong with a row, and in which column if in one.
pub(crate) type Failure = (Option<&'static str>, Fault);

/// A target and the row of values that it fills again for each record.
pub(crate) struct Converter {
    pub(crate) target: Target,
    pub(crate) row: Vec<Value>,
    /// The bad cells that the row has been filled without.
    pub(crate) lost: Vec<(&'static str, String)>,
    number: usize,
    drops_bad_cells: bool,
    pub(super) for_day: Option<usize>,
    open_circuit: Option<usize>,
    /// `open_circuit` where the file has no column for it, and what it is unless a reading is over range.
    pub(super) at_rest: Option<(usize, Value)>,
}

impl Converter {
    pub(crate) fn new(number: usize, mut target: Target, options: &Options) -> Self {
        for field in target.fields.iter_mut().filter(|field| field.column.kind != Kind::Time) {
            if let Source::Fixed { text, value: value @ Value::Null, .. } = &mut field.source {
                *value = cell::constant(field.column, text, options).unwrap_or_default();
            }
        }
        let table = target.table;
        let open_circuit = table.position("open_circuit");
        // In a register, a figure that replaces `OL` closes the circuit.
        let is_register = target.field("resistance_ohm").is_some_and(|field| field.may_be_blank);
        let at_rest = open_circuit.filter(|_| target.field("open_circuit").is_none());
        Self {
            row: vec![Value::Null; table.columns.len()],
            lost: Vec::new(),
            number,
            drops_bad_cells: options.skip_bad,
            for_day: table.position("for_day"),
            open_circuit,
            at_rest: at_rest.map(|index| (index, if is_register { Value::Flag(false) } else { Value::Null })),
            target,
        }
    }

    /// Whether a bad value costs only its cell. Without its end an outage would go on for ever.
    pub(crate) fn can_do_without(&self, column: &Column) -> bool {
        let is_vital = matches!(column.name, "restored_at" | "repaired_at" | "resistance_ohm");
        self.drops_bad_cells && column.role == Role::Optional && !is_vital
    }

    /// Fills the row, and says whether it has anything to store.
    pub(crate) fn fill(&mut self, record: &Record, memory: &mut Memory) -> Result<bool, Failure> {
        memory.target = self.number;
        memory.whole_day = None;
        memory.start = None;
        memory.no_figure = None;
        self.lost.clear();
        if let Some(index) = self.for_day {
            self.row[index] = Value::Null;
        }
        for at in 0..self.target.fields.len() {
            let field = &mut self.target.fields[at];
            let (column, index) = (field.column, field.index);
            if field.fallback && !self.row[index].is_null() {
                continue;
            }
            match cell::fill(field, self.target.table, record, &mut self.row, memory) {
                Ok(()) => {}
                Err(Fault::Bad(problem)) if self.can_do_without(column) => {
                    self.row[index] = Value::Null;
                    self.lost.push((column.name, problem));
                }
                Err(fault) => return Err((Some(column.name), fault)),
            }
        }
        if let Some(field) = self.target.fields.first_mut()
            && let Source::Fixed { hides: Some(cell), .. } = field.source
        {
            let name = field.column.name;
            check_one_id(&mut field.seen.hidden_id, record.cell(cell), name).map_err(|fault| (Some(name), fault))?;
        }
        if let (Some(index), Some(day)) = (self.for_day, memory.whole_day) {
            self.row[index] = Value::Date(day);
        }
        if let Some((index, value)) = &self.at_rest {
            self.row[*index] = value.clone();
        }
        match (self.open_circuit, memory.no_figure) {
            (Some(index), Some(NoFigure::OverRange)) => {
                self.row[index] = Value::Flag(true);
                return Ok(true);
            }
            (Some(index), Some(NoFigure::NotTested)) => return Ok(self.row[index] == Value::Flag(true)),
            _ => {}
        }
        let is_reading = |field: &Field| field.column.role != Role::Key && field.column.name != "for_day";
        if self.target.fields.iter().any(|field| is_reading(field) && !self.row[field.index].is_null()) {
            return Ok(true);
        }
        match self.lost.first() {
            Some((column, problem)) if self.target.is_series() && !self.target.is_probe => {
                Err((Some(*column), Fault::Bad(problem.clone())))
            }
            _ => Ok(!self.target.is_probe),
        }
    }
}

/// Several stations or nodes under one id would overwrite each other's readings.
fn check_one_id(first: &mut Option<String>, id: &str, column: &str) -> Result<(), Fault> {
    if id.is_empty() {
        return Ok(());
    }
    match first.get_or_insert_with(|| id.into()) {
        first if first == id => Ok(()),
        first => Err(Fault::Ambiguous {
            problem: format!("the file has both {} and {}, which --set would merge", quoted(first), quoted(id)),
            remedy: format!("Leave out --set {column} to keep the file's own ids, or split the file."),
        }),
    }
}
