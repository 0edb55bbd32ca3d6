//! A plan in the making: the sources found so far, and the evidence for more.

use groundwatch_schemas::{Column, Kind};

use crate::content::Content;
use crate::error::{Refusal, Result, listed, quoted};
use crate::layout::Layout;
use crate::lexicon::Topics;
use crate::naming::{Request, map_flag};
use crate::profile::{self, Profile};
use crate::target::{Source, Target};

pub(super) struct Draft<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) layout: &'a Layout,
    pub(super) profile: &'a Profile,
    pub(super) target: Target,
    /// Cells that have a part to play, but fill no column.
    pub(super) reserved: Vec<usize>,
    pub(super) notes: Vec<String>,
}

impl<'a> Draft<'a> {
    pub(super) fn cells(&self) -> std::ops::Range<usize> {
        0..self.profile.columns.len()
    }

    pub(super) fn column(&self, cell: usize) -> &'a profile::Column {
        &self.profile.columns[cell]
    }

    pub(super) fn topics(&self, cell: usize) -> Topics {
        self.column(cell).topics
    }

    pub(super) fn content(&self, cell: usize) -> Content {
        self.column(cell).content
    }

    pub(super) fn header(&self, cell: usize) -> String {
        quoted(&self.layout.headers[cell].text)
    }

    pub(super) fn flag(&self, column: &str, cells: &[usize]) -> String {
        map_flag(column, cells, &self.layout.headers)
    }

    /// The cells that a column is filled from first.
    pub(super) fn source_of(&self, name: &str) -> Vec<usize> {
        self.target.field(name).map(|field| field.source.cells()).unwrap_or_default()
    }

    /// Whether there is nothing to decide of a column: the table lacks it, or a flag or its very name gives it.
    pub(super) fn is_fixed(&self, name: &str) -> bool {
        let has_own_name = matches!(self.source_of(name)[..], [cell] if self.layout.headers[cell].text == name);
        self.target.table.position(name).is_none() || self.request.is_given(name) || has_own_name
    }

    /// The cells that nothing uses yet.
    pub(super) fn free(&self) -> Vec<usize> {
        self.free_for("")
    }

    /// The cells that nothing but this column uses.
    pub(super) fn free_for(&self, name: &str) -> Vec<usize> {
        let others = self.target.fields.iter().filter(|field| field.column.name != name);
        let used: Vec<_> = others.flat_map(|field| field.source.cells()).collect();
        self.cells().filter(|cell| !used.contains(cell) && !self.reserved.contains(cell)).collect()
    }

    /// The unused cells whose content would suit a column.
    pub(super) fn fitting(&self, column: &Column) -> Vec<usize> {
        let suits = |cell: &usize| match column.kind {
            Kind::Time | Kind::Date => self.content(*cell).is_dated(),
            Kind::Float | Kind::Int => self.content(*cell) == Content::Number,
            _ => matches!(self.content(*cell), Content::Text | Content::Number),
        };
        self.free().into_iter().filter(suits).collect()
    }

    /// The cells that rank highest for a column, of those that have a rank.
    pub(super) fn best(&self, name: &str, rank: impl Fn(usize) -> Option<u32>) -> Vec<usize> {
        let ranked: Vec<_> = self.free_for(name).into_iter().filter_map(|cell| Some((rank(cell)?, cell))).collect();
        let top = ranked.iter().map(|(rank, _)| *rank).max();
        ranked.into_iter().filter(|(rank, _)| Some(*rank) == top).map(|(_, cell)| cell).collect()
    }

    /// Fills a column that the table cannot do without from the one cell that suits it, or asks which is meant.
    pub(super) fn choose(&mut self, name: &'static str, cells: &[usize]) -> Result<()> {
        let Some(&first) = cells.first() else { return Ok(()) };
        if cells.iter().any(|cell| self.column(*cell).values != self.column(first).values) {
            return Err(self.question(name, &cells.iter().map(|cell| vec![*cell]).collect::<Vec<_>>()));
        }
        self.target.put(name, Source::Cell(first));
        Ok(())
    }

    /// Fills an optional column that has no source, if just one cell ranks highest for it.
    pub(super) fn offer(&mut self, name: &str, rank: impl Fn(&Self, usize) -> Option<u32>) {
        if !self.is_fixed(name)
            && self.target.field(name).is_none()
            && let [cell] = self.best(name, |cell| rank(self, cell))[..]
        {
            self.target.add(name, Source::Cell(cell));
        }
    }

    /// Asks which of several sources a column has.
    pub(super) fn question(&self, name: &'static str, sources: &[Vec<usize>]) -> Refusal {
        let headers = listed(sources.iter().filter_map(|cells| Some(self.header(*cells.last()?))));
        let flags: Vec<_> = sources.iter().take(4).map(|cells| self.flag(name, cells)).collect();
        Refusal::new(format!("could come from any of {headers}"), format!("Say which, with {}.", flags.join(" or ")))
            .in_column(Some(name))
    }
}
