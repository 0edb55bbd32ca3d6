//! Finding rows that share a key and differ, which would overwrite each other.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};

use groundwatch_schemas::{Table, Value};
use groundwatch_values::words::is_missing;
use rustc_hash::{FxHashMap, FxHasher};

use crate::content::Content;
use crate::error::{Refusal, Result, quoted};
use crate::layout::{Layout, Position};
use crate::naming::map_flag;
use crate::options::ELECTRODE;
use crate::plan::Plan;
use crate::source::{Input, Record};

/// Later rows are still compared with these, so memory stays small and a long file's pattern shows all the same.
const MOST_KEYS: usize = 1 << 16;
const MOST_PAIRS: usize = 200;
const LAST_WINS: &str = "--allow same-key to let the last row win";

#[derive(Debug, Clone, Copy)]
struct First {
    values: u64,
    sheet: usize,
    position: Position,
}

#[derive(Default)]
pub(crate) struct Keys {
    first: FxHashMap<u64, First>,
    /// The sheets so far. The last is being read.
    sheets: Vec<String>,
    pairs: Vec<(Position, Position)>,
    /// An earlier sheet that has a key of this one with other values.
    rival_sheet: Option<usize>,
}

fn hash(values: &[Value], more: &str) -> u64 {
    let mut hasher = FxHasher::default();
    for value in values {
        match value {
            Value::Text(text) => text.hash(&mut hasher),
            Value::Float(number) => number.to_bits().hash(&mut hasher),
            Value::Int(number) | Value::Time(number) => number.hash(&mut hasher),
            Value::Date(day) => day.hash(&mut hasher),
            Value::Flag(flag) => flag.hash(&mut hasher),
            Value::Null | Value::Bytes(_) => u8::MAX.hash(&mut hasher),
        }
    }
    more.hash(&mut hasher);
    hasher.finish()
}

impl Keys {
    pub(crate) fn start_sheet(&mut self, name: Option<&str>) {
        self.sheets.push(name.unwrap_or_default().into());
    }

    #[inline]
    pub(crate) fn add(&mut self, table: &Table, row: &[Value], pit: &str, position: Position) {
        let (key, values) = row.split_at(table.key().len());
        let (key, sheet) = (hash(key, pit), self.sheets.len() - 1);
        match self.first.get(&key) {
            None if self.first.len() < MOST_KEYS => {
                self.first.insert(key, First { values: hash(values, ""), sheet, position });
            }
            Some(first) if first.values != hash(values, "") && first.sheet != sheet => {
                self.rival_sheet = Some(first.sheet)
            }
            Some(first) if first.values != hash(values, "") && self.pairs.len() < MOST_PAIRS => {
                self.pairs.push((first.position, position));
            }
            _ => {}
        }
    }

    /// Refuses the table just read if its sheet, or an ignored column, tells rows with one key apart.
    pub(crate) fn check(&mut self, plan: &Plan, layout: &Layout, input: &Input) -> Result<()> {
        if let (Some(earlier), Some(sheet)) = (self.rival_sheet, self.sheets.last()) {
            let (earlier, sheet) = (quoted(&self.sheets[earlier]), quoted(sheet));
            return Err(Refusal::new(
                format!("the sheets {earlier} and {sheet} have rows with the same key and different values"),
                format!("Choose one, as in --sheet {sheet}, or pass {LAST_WINS}."),
            ));
        }
        let pairs = std::mem::take(&mut self.pairs);
        let mut rows: HashMap<Position, Record> =
            pairs.iter().flat_map(|(a, b)| [*a, *b]).map(|at| (at, Record::default())).collect();
        let Some(last) = rows.keys().map(|position| position.record).max() else { return Ok(()) };
        let (mut body, mut record) = (layout.body(input)?, Record::default());
        while body.next(&mut record)? && body.position().record <= last {
            rows.entry(body.position()).and_modify(|row| row.clone_from(&record));
        }
        let read: Vec<_> = plan.targets.iter().flat_map(|target| target.cells()).collect();
        for (first, second) in pairs.iter().map(|(first, second)| (&rows[first], &rows[second])) {
            let differs = |cell: &usize| first.cell(*cell) != second.cell(*cell);
            let clashes =
                |cell: &usize| differs(cell) && !is_missing(first.cell(*cell)) && !is_missing(second.cell(*cell));
            let telling: Vec<_> = plan.ignored.iter().copied().filter(differs).collect();
            if read.iter().any(clashes) && !telling.is_empty() {
                return Err(refusal(plan, layout, &telling, first, second));
            }
        }
        Ok(())
    }
}

fn refusal(plan: &Plan, layout: &Layout, telling: &[usize], first: &Record, second: &Record) -> Refusal {
    let holding = |wanted: Content| telling.iter().copied().find(|cell| Content::of(second.cell(*cell)) == wanted);
    let cell = holding(Content::Clock).or(holding(Content::Text)).unwrap_or(telling[telling.len() - 1]);
    let target = &plan.targets[0];
    let with = |name: &str| {
        let cells = target.field(name).map(|field| field.source.cells()).unwrap_or_default();
        map_flag(name, &[cells, vec![cell]].concat(), &layout.headers)
    };
    let as_key = match target.table.columns[0].name {
        _ if holding(Content::Clock).is_some() && target.field("ts").is_some() => {
            format!("{} if it is their time", with("ts"))
        }
        _ if target.field("resistance_ohm").is_some() && plan.pit.is_none() => {
            format!("{} if it names a pit", with(ELECTRODE))
        }
        id => format!("{} if it is part of the id", with(id)),
    };
    let header = &layout.headers[cell].text;
    let filter = format!("{header}={}", first.cell(cell)).replace(char::is_control, " ").replace('\'', r"'\''");
    Refusal::new(
        format!(
            "has the same key as row {} but other values, and the ignored column {} tells them apart ({} and {})",
            first.row,
            quoted(header),
            quoted(first.cell(cell)),
            quoted(second.cell(cell)),
        ),
        format!("Pass {as_key}, or --where '{filter}' to keep one kind of row, or {LAST_WINS}."),
    )
    .at(second.row)
}
