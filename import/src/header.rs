//! A header taken apart into its name and its unit or zone.

use groundwatch_values::unit::{self, Dimension, Measure};
use groundwatch_values::words::{is_one_of, squashed};
use groundwatch_values::zone::Zone;

use crate::source::Record;

#[derive(Debug, Clone)]
pub(crate) struct Header {
    pub(crate) text: String,
    /// All of the text, squashed.
    pub(crate) whole: String,
    /// The text without its remark, squashed.
    pub(crate) name: String,
    /// What stands in brackets at the end, or a unit after a comma.
    pub(crate) remark: Option<String>,
    /// The name's words, without a last one such as `Avg` that only says how a logger summed.
    words: Vec<String>,
}

impl Header {
    fn parse(text: &str) -> Self {
        let inner = text.strip_prefix("Custom field (").and_then(|rest| rest.strip_suffix(')')).unwrap_or(text);
        let bracketed = inner.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
        let after_comma = || inner.rsplit_once(',').filter(|(_, tail)| unit::is_unit(tail));
        let (name, remark) = match bracketed.or_else(after_comma) {
            Some((name, remark)) => (name, Some(remark.trim()).filter(|remark| !remark.is_empty())),
            None => (inner, None),
        };
        let mut words = words(name);
        if words.len() > 1 {
            words.pop_if(|last| is_one_of(last, &["avg", "mean", "tot", "total", "sum", "smp"]));
        }
        Self { text: text.into(), whole: squashed(inner), name: squashed(name), remark: remark.map(Into::into), words }
    }

    /// The name without its last two words or its last one, with what was cut off, which may be a unit or a zone.
    pub(crate) fn stems(&self) -> impl Iterator<Item = (String, String)> {
        [2, 1].into_iter().filter(|cut| self.words.len() > *cut).map(|cut| {
            let (stem, suffix) = self.words.split_at(self.words.len() - cut);
            let stem = match stem {
                [stem @ .., last] if !stem.is_empty() && is_one_of(last, &["in", "в", "у"]) => stem,
                stem => stem,
            };
            (squashed(&stem.concat()), suffix.concat())
        })
    }

    /// The name's words, with spaces between them.
    pub(crate) fn name_text(&self) -> String {
        self.words.join(" ")
    }

    pub(crate) fn plain_name(&self) -> String {
        squashed(&self.words.concat())
    }

    pub(crate) fn unit(&self, dimension: Dimension) -> Option<&'static Measure> {
        let remarked = self.remark.as_ref().and_then(|remark| {
            let bare = ["in ", "в ", "у "].iter().find_map(|word| remark.strip_prefix(word));
            unit::find(dimension, bare.unwrap_or(remark))
        });
        remarked.or_else(|| self.stems().find_map(|(_, suffix)| unit::find(dimension, &suffix)))
    }

    /// A unit that stands anywhere among the words, as in `kΩ measured`. A single letter, or `in`, is too likely a word.
    pub(crate) fn unit_among_words(&self, dimension: Dimension) -> Option<&'static Measure> {
        let words = self.text.split([' ', '_', '(', ')', '[', ']', ',']);
        words.filter(|word| word.chars().count() > 1 && *word != "in").find_map(|word| unit::find(dimension, word))
    }

    pub(crate) fn zone(&self) -> Option<Zone> {
        let remarked = self.remark.as_deref().and_then(Zone::stated);
        remarked.or_else(|| self.stems().find_map(|(_, suffix)| Zone::stated(&suffix.to_uppercase())))
    }
}

/// Splits at spaces, underscores and the humps of `AirTempF`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c == '_' { ' ' } else { c });
    }
    spaced.split_whitespace().map(Into::into).collect()
}

/// A file's headers, by the index of their cells.
#[derive(Debug, Clone)]
pub(crate) struct Headers(Vec<Header>);

impl std::ops::Deref for Headers {
    type Target = [Header];

    fn deref(&self) -> &[Header] {
        &self.0
    }
}

impl Headers {
    pub(crate) fn of(record: &Record) -> Self {
        Self(record.cells().map(Header::parse).collect())
    }

    /// The header with the first of these squashed names that the file has.
    pub(crate) fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.iter().position(|header| header.name == *name))
    }

    pub(crate) fn has(&self, names: &[&str]) -> bool {
        self.find(names).is_some()
    }

    /// The headers that a user means by `Date`, by `Date+Time`, or by `#3` for the third.
    pub(crate) fn meant_by(&self, text: &str) -> Option<Vec<usize>> {
        let one = |text: &str| {
            let name = Some(squashed(text)).filter(|name| !name.is_empty() && !text.starts_with('#'));
            let by = |test: &dyn Fn(&Header) -> bool| self.iter().position(test);
            by(&|header| header.text == text.trim())
                .or_else(|| by(&|header| Some(&header.whole) == name.as_ref()))
                .or_else(|| by(&|header| Some(&header.name) == name.as_ref()))
                .or_else(|| text.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < self.len()))
        };
        let exact = self.iter().position(|header| header.text == text);
        let joined = || text.split('+').map(one).collect();
        exact.map(|index| vec![index]).or_else(joined).or_else(|| one(text).map(|index| vec![index]))
    }
}
