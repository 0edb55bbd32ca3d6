//! The flags that say how to read one kind of export, and the recipe file that keeps them.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use anyhow::Context;
use groundwatch_import::{DateOrder, Decimal, Filter, Options, Rules, Sign, Translation, Units, Zone};
use serde::{Deserialize, Serialize};

use crate::exit::Exit;
use crate::settings::Settings;

/// Each is kept as it was typed, under the flag's own name.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Flags {
    /// Fill a column from a header; 'A+B' joins two, and an empty header leaves the column out
    #[arg(long, value_name = "COLUMN=HEADER", value_parser = valid::<Assignment>)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    map: Vec<String>,
    /// Give a column one value in every row
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = valid::<Assignment>)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    set: Vec<String>,
    /// Keep only some rows: HEADER=VALUE, HEADER!=VALUE, or HEADER~PATTERN and HEADER!~PATTERN
    #[arg(long = "where", value_name = "TEST", value_parser = valid::<Filter>)]
    #[serde(rename = "where", skip_serializing_if = "Vec::is_empty")]
    filters: Vec<String>,
    /// Read a word as another, as in planned:Change=yes; a FROM of * stands for all other words
    #[arg(long, value_name = "COLUMN:FROM=TO", value_parser = valid::<Translation>)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    value: Vec<String>,
    /// Zone of times that name none, such as Europe/Kyiv or +02:00 [default: the setting `timezone`]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, value_parser = valid::<Zone>)]
    timezone: Option<String>,
    /// dmy, mdy or ymd, for dates such as 01/02/2026 where the column cannot tell
    #[arg(long, value_name = "ORDER", value_parser = valid::<DateOrder>)]
    date_order: Option<String>,
    /// point or comma, for numbers such as 1,234 where the column cannot tell
    #[arg(long, value_name = "MARK", value_parser = valid::<Decimal>)]
    decimal: Option<String>,
    /// metric, imperial or tenths where the headers give no unit, or COLUMN=UNIT such as length_km=m
    #[arg(long, value_parser = valid::<Units>)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    units: Vec<String>,
    /// Sheet of a workbook, by name or number, or * for all that fit [default: those that hold the table]
    #[arg(long)]
    sheet: Option<String>,
    /// Encoding of text, such as koi8-u [default: by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Set bad rows aside in `rejects`, and leave bad optional cells empty, instead of refusing the file
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    skip_bad: bool,
    /// Load despite a sign of misreading: no-ends, midnight, same-key, reused-ids, spilled, odd-dates or mass-removal
    #[arg(long, value_name = "SIGN", value_delimiter = ',', value_parser = valid::<Sign>)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    allow: Vec<String>,
    /// Take an id that differs from a listed one only in case, spacing or the order of a line's ends as that one
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    match_ids: bool,
    /// The files are the whole list, or the whole log for their span: retire or cancel what they lack
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sync: bool,
}

struct Assignment(String, String);

impl FromStr for Assignment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (column, value) = text.split_once('=').ok_or("a column's name and = must come first")?;
        Ok(Self(column.trim().into(), value.into()))
    }
}

fn valid<T: FromStr<Err: Display>>(text: &str) -> Result<String, String> {
    text.parse::<T>().map(|_| text.into()).map_err(|error| error.to_string())
}

/// Only a recipe can hold a wrong value, since the command line has been checked.
fn parsed<'a, T: FromStr<Err: Display>>(
    flag: &str,
    texts: impl IntoIterator<Item = &'a String>,
) -> Result<Vec<T>, Exit> {
    let wrong = |text: &str, error: T::Err| Exit::Usage(format!("in the recipe, {flag} = \"{text}\": {error}"));
    texts.into_iter().map(|text| text.parse().map_err(|error| wrong(text, error))).collect()
}

impl Flags {
    /// These flags with others added. A later one for the same column replaces the earlier.
    pub(super) fn and(mut self, later: Self) -> Self {
        let column = |assignment: &str| assignment.split('=').next().unwrap_or_default().trim().to_owned();
        let given: Vec<_> = later.map.iter().chain(&later.set).map(|assignment| column(assignment)).collect();
        self.map.retain(|assignment| !given.contains(&column(assignment)));
        self.set.retain(|assignment| !given.contains(&column(assignment)));
        Self {
            map: [self.map, later.map].concat(),
            set: [self.set, later.set].concat(),
            filters: [self.filters, later.filters].concat(),
            value: [later.value, self.value].concat(),
            timezone: later.timezone.or(self.timezone),
            date_order: later.date_order.or(self.date_order),
            decimal: later.decimal.or(self.decimal),
            units: [self.units, later.units].concat(),
            sheet: later.sheet.or(self.sheet),
            encoding: later.encoding.or(self.encoding),
            skip_bad: self.skip_bad || later.skip_bad,
            allow: [self.allow, later.allow].concat(),
            match_ids: self.match_ids || later.match_ids,
            sync: self.sync || later.sync,
        }
    }

    pub(super) fn options(&self, settings: &Settings, dry_run: bool) -> Result<Options, Exit> {
        let pairs = |assignments: Vec<Assignment>| assignments.into_iter().map(|Assignment(a, b)| (a, b)).collect();
        Ok(Options {
            map: pairs(parsed("map", &self.map)?),
            set: pairs(parsed("set", &self.set)?),
            default_zone: settings.timezone,
            zone: parsed("timezone", &self.timezone)?.pop(),
            date_order: parsed("date-order", &self.date_order)?.pop(),
            decimal: parsed("decimal", &self.decimal)?.pop(),
            units: parsed("units", &self.units)?,
            sheet: self.sheet.clone(),
            encoding: self.encoding.clone(),
            skip_bad: self.skip_bad,
            dry_run,
            rows_read: Default::default(),
        })
    }

    pub(super) fn rules(&self, settings: &Settings) -> Result<Rules, Exit> {
        let mut rules = Rules::default();
        rules.filters = parsed("where", &self.filters)?;
        rules.translations = parsed("value", &self.value)?;
        rules.allowed = parsed("allow", &self.allow)?;
        rules.sync = self.sync;
        rules.match_ids = self.match_ids;
        rules.pits = settings.import.pits;
        Ok(rules)
    }
}

/// A table, and the flags with which its exports are read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Recipe {
    pub(super) table: String,
    #[serde(default)]
    pub(super) flags: Flags,
}

impl Recipe {
    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        let bytes = std::fs::read(path).with_context(|| format!("cannot read the recipe {}", path.display()))?;
        let recipe = toml::from_str(&groundwatch_import::decode_text(&bytes));
        Ok(recipe.map_err(|error| Exit::Usage(format!("{} is not a recipe: {}", path.display(), error.message())))?)
    }

    /// Refuses to let `--save` overwrite a file that is no recipe, such as the export itself.
    pub(super) fn check_place(path: &Path) -> Result<(), Exit> {
        match path.metadata().is_ok_and(|file| file.len() > 0) && Self::read(path).is_err() {
            true => {
                Err(Exit::Usage(format!("--save: {} exists and is not a recipe; name another file", path.display())))
            }
            false => Ok(()),
        }
    }

    pub(super) fn write(&self, path: &Path) -> anyhow::Result<()> {
        let text = format!("# A recipe for `groundwatch import --recipe`.\n{}", toml::to_string(self)?);
        std::fs::write(path, text).with_context(|| format!("cannot write the recipe {}", path.display()))
    }
}
