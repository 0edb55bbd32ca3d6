//! Tables. Every cell becomes text here, both for the HTML and for the script, which only sorts and filters.
//!
//! A block has a line per column, and the rows' regions as its last line. Tabs part the cells. A cell is
//! one character for its tone, its text, and perhaps a unit separator and the small text below it.

use serde::Serialize;

use super::content::{Heading, Show};
use crate::Result;
use crate::format::{against, brief, format_availability, minutes_a_year, number, one_line, share};
use crate::rows::{BETWEEN_REGIONS, Cell, Column, Rows, TIME_PATTERN};

const BELOW: char = '\u{1f}';
const PLAIN: char = '_';
const UNKNOWN: char = 'u';
const MEETS: char = 'm';
const MISSES: char = 'x';
const MISSES_TENFOLD: char = 'y';

/// A table of up to this many cells stands whole in the HTML, for print and for readers without scripts.
const MOST_STATIC_CELLS: usize = 5000;
const FIRST_ROWS: usize = 40;

pub(super) struct Table {
    pub(super) rows: Rows,
    pub(super) headings: Vec<Heading>,
    pub(super) availability_norm: f64,
}

/// What the template gets.
#[derive(Serialize)]
pub(super) struct Preview {
    id: String,
    headings: Vec<Heading>,
    /// Tone, text and small text of each cell.
    rows: Vec<Vec<(char, String, String)>>,
    total: usize,
    by_period: bool,
}

impl Table {
    pub(super) fn block(&self, rows: &[usize]) -> Result<String> {
        let mut block = String::new();
        for heading in &self.headings {
            let column = self.rows.column(&heading.name)?;
            let norms = heading.norm.as_deref().map(|name| self.rows.column(name)).transpose()?;
            let below = heading.below.iter().map(|name| self.rows.column(name)).collect::<Result<Vec<_>>>()?;
            // Neighbours are often equal, and copying is far cheaper than formatting.
            let (mut last, mut text) = (None, String::new());
            for &row in rows {
                let (cell, norm) = (column.cell(row), norms.and_then(|norms| norms.number(row)));
                if last != Some((cell, norm)) {
                    (last, text) = (Some((cell, norm)), self.cell(heading, cell, norm));
                }
                block.push_str(&text);
                if let Some(small) = small_text(&below, row, heading) {
                    block.push(BELOW);
                    block.push_str(&small);
                }
                block.push('\t');
            }
            block.pop();
            block.push('\n');
        }
        if let Some(regions) = self.rows.regions() {
            let own = |row: &usize| regions.text(*row).split(BETWEEN_REGIONS).map(one_line).collect::<Vec<_>>();
            block += &rows.iter().map(|row| own(row).join(BETWEEN_REGIONS)).collect::<Vec<_>>().join("\t");
        }
        Ok(block)
    }

    pub(super) fn preview(&self, id: &str, rows: &[usize]) -> Result<Preview> {
        let shown = if rows.len() * self.headings.len() <= MOST_STATIC_CELLS { rows.len() } else { FIRST_ROWS };
        let mut cells = vec![Vec::new(); shown.min(rows.len())];
        for line in self.block(&rows[..cells.len()])?.split('\n').take(self.headings.len()) {
            for (row, cell) in cells.iter_mut().zip(line.split('\t')) {
                let mut letters = cell.chars();
                let tone = letters.next().unwrap_or(PLAIN);
                let (text, small) = letters.as_str().split_once(BELOW).unwrap_or((letters.as_str(), ""));
                row.push((tone, text.into(), small.into()));
            }
        }
        let by_period = self.rows.find("period").is_some();
        Ok(Preview { id: id.into(), headings: self.headings.clone(), rows: cells, total: rows.len(), by_period })
    }

    fn cell(&self, heading: &Heading, cell: Cell, norm: Option<f64>) -> String {
        let value = match cell {
            Cell::Float(value) => value,
            Cell::Int(value) => value as f64,
            Cell::Null => return format!("{UNKNOWN}–"),
            Cell::Text(word) if heading.show == Show::Verdict => return verdict(word),
            _ => return format!("{PLAIN}{}", words(cell, heading.decimals)),
        };
        let tone = |missed: bool| if missed { MISSES } else { PLAIN };
        match heading.show {
            Show::Availability => {
                let least = norm.unwrap_or(self.availability_norm);
                let (tone, nines) = (tone(value < least), format_availability(value, least));
                if heading.below.is_empty() {
                    format!("{tone}{nines}{BELOW}{} min", minutes_a_year(value, least))
                } else {
                    format!("{tone}{nines}")
                }
            }
            Show::Heat => heat(value, norm.unwrap_or(self.availability_norm)),
            Show::Chance => format!("{PLAIN}{}", format_availability(value, 0.0)),
            Show::Brief => format!("{PLAIN}{}", brief(value)),
            Show::Share => format!("{PLAIN}{}", share(value)),
            _ => {
                let most = norm.unwrap_or(f64::INFINITY);
                format!("{}{}", tone(value > most), against(value, most, heading.decimals))
            }
        }
    }
}

fn verdict(word: &str) -> String {
    let tone = match word {
        "meets" | "pass" | "adequate" | "improved" => MEETS,
        "misses" | "fail" | "not adequate" | "worse" => MISSES,
        _ => UNKNOWN,
    };
    format!("{tone}{}", one_line(word))
}

/// The count of nines, rounded down, on one of four shades within the norm or one of two beyond it.
fn heat(availability: f64, norm: f64) -> String {
    let (loss, allowed) = (1.0 - availability, 1.0 - norm);
    let tone = if availability < norm {
        if loss > 10.0 * allowed { MISSES_TENFOLD } else { MISSES }
    } else {
        let steps = [0.15, 0.3, 0.6].iter().filter(|share| loss > *share * allowed).count();
        ['a', 'b', 'c', 'd'][steps]
    };
    let tenths = |loss: f64| (-10.0 * loss.log10() + 1e-9).floor().clamp(0.0, 99.0);
    let shown =
        if availability < norm { tenths(loss).min(-10.0 * allowed.log10() - 1e-6) } else { tenths(loss) } as u32;
    format!("{tone}{}.{}", shown / 10, shown % 10)
}

fn small_text(columns: &[&Column], row: usize, heading: &Heading) -> Option<String> {
    let known = |column: &Column| match column.cell(row) {
        Cell::Null => None,
        Cell::Float(value) if heading.show == Show::Brief => Some(brief(value)),
        cell => Some(words(cell, heading.decimals)),
    };
    match columns {
        [one] => known(one),
        [low, high] => Some(format!("{} to {}", known(low)?, known(high)?)),
        _ => None,
    }
}

fn words(cell: Cell, decimals: usize) -> String {
    match cell {
        Cell::Null => String::new(),
        Cell::Text(text) => one_line(text),
        Cell::Float(value) => number(value, decimals),
        Cell::Int(value) => number(value as f64, 0),
        Cell::Flag(flag) => if flag { "yes" } else { "no" }.into(),
        Cell::Date(day) => day.to_string(),
        Cell::Time(time) => time.format(TIME_PATTERN).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heat_never_shows_the_norm_for_a_miss() {
        let cells = [0.999_92, 0.999, 0.999_f64.next_down(), 0.98, 1.0, 0.0].map(|value| heat(value, 0.999));
        assert_eq!(cells, ["a4.0", "d3.0", "x2.9", "y1.6", "a9.9", "y0.0"]);
    }

    #[test]
    fn separators_in_a_name_do_not_shift_the_cells() {
        let heading = |name: &str, show| Heading { name: name.into(), show, ..Heading::default() };
        let columns = vec![
            ("region".into(), Column::Text(vec!["a\tb\nc", "Львів"].into())),
            ("dynamic".into(), Column::Float(vec![Some(0.99), None].into())),
        ];
        let headings = vec![heading("region", Show::Text), heading("dynamic", Show::Availability)];
        let table = Table { rows: Rows { columns, count: 2 }, headings, availability_norm: 0.999 };
        assert_eq!(table.block(&[1, 0]).unwrap(), "_Львів\t_a b c\nu–\tx0.990000\u{1f}5,256 min\nЛьвів\ta b c");
        assert_eq!(table.preview("t", &[0, 1]).unwrap().rows[0][1], ('x', "0.990000".into(), "5,256 min".into()));
    }
}
