//! Which column a header means, from the names and aliases that the table declares.

use std::collections::HashMap;

use groundwatch_schemas::{Column, Kind, Table, Unit};
use groundwatch_values::unit::{self, Dimension};
use groundwatch_values::words::squashed;
use groundwatch_values::zone::Zone;

use crate::header::Header;

const DURATIONS: &[&str] = &[
    "duration",
    "outage duration",
    "downtime",
    "time to restore",
    "ttr",
    "тривалість",
    "тривалість простою",
    "простій",
    "час простою",
    "длительность",
    "продолжительность",
    "простой",
    "время простоя",
    "длительность простоя",
];

/// The ends of columns' names that only give the unit.
const UNIT_SUFFIXES: &[&str] = &[
    "_ohm_m",
    "_ohm",
    "_per_km2",
    "_per_km",
    "_per_year",
    "_per_h",
    "_a_m2",
    "_mm",
    "_cm",
    "_km",
    "_m",
    "_c",
    "_h",
    "_a",
];

/// What a header can stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Column(usize),
    /// The length of an outage.
    Duration,
}

/// How well a header fits its meaning; less is better.
pub(super) type Rank = usize;
pub(super) const EXACT: Rank = 0;

pub(crate) struct Vocabulary {
    table: &'static Table,
    names: HashMap<String, (Meaning, Rank)>,
}

impl Vocabulary {
    pub(crate) fn of(table: &'static Table) -> Self {
        let mut names = HashMap::new();
        let mut add = |name: &str, meaning, rank| {
            names.entry(squashed(name)).or_insert((meaning, rank));
        };
        let columns = || table.columns.iter().enumerate().map(|(index, column)| (Meaning::Column(index), column));
        for (meaning, column) in columns() {
            add(column.name, meaning, EXACT);
        }
        if table.position("restored_at").is_some() {
            (1..).zip(DURATIONS).for_each(|(rank, name)| add(name, Meaning::Duration, rank));
        }
        for (meaning, column) in columns() {
            (2..).zip(column.aliases).for_each(|(rank, alias)| add(alias, meaning, rank * 2));
        }
        for (meaning, column) in columns() {
            add(stem(column), meaning, 1);
        }
        // `Date of start` then finds what `start time` declares.
        for (meaning, column) in columns().filter(|(_, column)| is_time(column)) {
            for (rank, alias) in (2..).zip(column.aliases) {
                let alias = squashed(alias);
                let (core, _) = split_part(&alias);
                if !core.is_empty() {
                    add(core, meaning, rank * 2 + 1);
                }
            }
        }
        Self { table, names }
    }

    /// `nested` says that dots in a header are steps of a path, whose last one may be the name.
    pub(super) fn meaning(&self, header: &Header, nested: bool) -> Option<(Meaning, Rank)> {
        // `Region:` labels a value above the table.
        if header.text.ends_with(':') {
            return None;
        }
        let known = |name: &str| self.names.get(name).copied();
        let column = |meaning| match meaning {
            Meaning::Column(index) => Some(&self.table.columns[index]),
            Meaning::Duration => None,
        };
        let timed = |name: &str| known(split_part(name).0).filter(|found| column(found.0).is_some_and(is_time));
        let by_stem = || {
            header.stems().find_map(|(stem, suffix)| {
                let is_length = unit::find(Dimension::Time, &suffix).is_some();
                known(&stem).or_else(|| timed(&stem)).filter(|found| match column(found.0) {
                    None => is_length,
                    Some(column) if is_time(column) => is_length || Zone::stated(&suffix.to_uppercase()).is_some(),
                    Some(column) => {
                        unit::native(column).is_some_and(|own| unit::find(own.dimension, &suffix).is_some())
                    }
                })
            })
        };
        let by_leaf = || known(&squashed(header.text.rsplit_once('.').filter(|_| nested)?.1));
        let worse = |by: Rank| move |(meaning, rank): (Meaning, Rank)| (meaning, rank * 2 + by);
        known(&header.whole)
            .map(worse(0))
            .or_else(|| known(&header.name).or_else(|| known(&header.plain_name())).map(worse(1)))
            .or_else(|| timed(&header.name).or_else(by_stem).map(worse(1)))
            .or_else(|| by_leaf().map(worse(10_000)))
    }
}

pub(super) fn is_time(column: &Column) -> bool {
    matches!(column.kind, Kind::Time | Kind::Date)
}

/// A column's name without the end that gives its unit or kind.
fn stem(column: &Column) -> &'static str {
    let suffixes = if column.unit == Unit::None { &["_at", "_on", "_id"][..] } else { UNIT_SUFFIXES };
    suffixes.iter().find_map(|suffix| column.name.strip_suffix(suffix)).unwrap_or(column.name)
}

/// Which part of a moment a header says that it holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Date,
    Time,
    Whole,
}

/// Splits a squashed name such as `startdate` into what happened and which part of its moment is given.
pub(super) fn split_part(name: &str) -> (&str, Part) {
    const PARTS: [(Part, &[&str]); 3] = [
        (
            Part::Whole,
            &["dateandtime", "datetime", "timestamp", "датаивремя", "датавремя", "датаічас", "дататачас", "датачас"],
        ),
        (Part::Date, &["dateof", "date", "дата"]),
        (Part::Time, &["timeof", "time", "время", "час"]),
    ];
    let found = PARTS.iter().find_map(|(part, words)| {
        Some((words.iter().find_map(|word| name.strip_prefix(word).or_else(|| name.strip_suffix(word)))?, *part))
    });
    found.unwrap_or((name, Part::Whole))
}
