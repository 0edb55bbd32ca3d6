//! Refusing flags that no file could satisfy.

use groundwatch_schemas::{Column, Table, tables};
use groundwatch_values::unit::{self, Dimension};

use crate::convert;
use crate::error::Error;
use crate::lexicon::tickets::Status;
use crate::options::{DURATION, ELECTRODE, Options, Units};
use crate::rules::Rules;

pub(crate) fn check(options: &Options, rules: &Rules, filled: &[&'static Table]) -> Result<(), Error> {
    check_options(options, filled)?;
    let fills = |table: &Table| filled.iter().any(|filled| filled.name == table.name);
    if rules.covers.is_some() && !fills(&tables::INCIDENTS) {
        return Err(Error::Usage("--covers is for incidents".into()));
    }
    if rules.sync && ![&tables::NODES, &tables::LINES, &tables::INCIDENTS].into_iter().any(fills) {
        return Err(Error::Usage("--sync is for nodes, lines, topology and incidents".into()));
    }
    if filled.len() > 1 && !(rules.filters.is_empty() && rules.translations.is_empty()) {
        return Err(Error::Usage("--where and --value are for one table; import nodes and lines apart".into()));
    }
    for translation in rules.translations.iter().filter(|translation| !translation.to.is_empty()) {
        let Ok(column) = column(filled, "--value", &translation.column) else { continue };
        check_value("--value", column, &translation.to, options)?;
    }
    Ok(())
}

fn check_value(flag: &str, column: &'static Column, text: &str, options: &Options) -> Result<(), Error> {
    let checked = match column.name {
        "status" if Status::of(text).is_none() => Err("use open, closed or cancelled".into()),
        _ => convert::constant(column, text, options).map(drop),
    };
    checked.map_err(|reason| Error::Usage(format!("{flag} {}: {reason}", column.name)))
}

fn check_options(options: &Options, filled: &[&'static Table]) -> Result<(), Error> {
    let fills = |table: &Table| filled.iter().any(|filled| filled.name == table.name);
    let is_duration = |name: &str| name == DURATION && fills(&tables::INCIDENTS);
    let mut named = Vec::new();
    for (name, _) in options.map.iter().chain(&options.set) {
        if named.contains(&name) {
            return Err(Error::Usage(format!("{name} is given twice by --map or --set")));
        }
        named.push(name);
    }
    for (name, _) in
        options.map.iter().filter(|(name, _)| !(is_duration(name) || name == ELECTRODE && fills(&tables::GROUNDING)))
    {
        column(filled, "--map", name)?;
    }
    for (name, text) in &options.set {
        check_value("--set", column(filled, "--set", name)?, text, options)?;
    }
    let mut measured = filled.to_vec();
    if fills(&tables::WEATHER) {
        measured.push(&tables::SOIL_PROBES);
    }
    for units in &options.units {
        let Units::Of { column: name, unit } = units else { continue };
        let dimension = match is_duration(name) {
            true => Some(Dimension::Time),
            false => unit::native(column(&measured, "--units", name)?).map(|native| native.dimension),
        };
        let dimension = dimension.ok_or_else(|| Error::Usage(format!("--units: {name} has no unit")))?;
        if unit::find(dimension, unit).is_none() {
            let known = unit::symbols(dimension);
            return Err(Error::Usage(format!("--units: {unit} is not a unit of {name}; use one of {known}")));
        }
    }
    match &options.encoding {
        Some(label) if options.text_encoding().is_none() => {
            Err(Error::Usage(format!("--encoding: {label} is not an encoding; try utf-8, windows-1251 or koi8-u")))
        }
        _ => Ok(()),
    }
}

fn column(tables: &[&'static Table], flag: &str, name: &str) -> Result<&'static Column, Error> {
    let columns = || tables.iter().flat_map(|table| table.columns);
    columns().find(|column| column.name == name).ok_or_else(|| {
        let known: Vec<_> = columns().map(|column| column.name).collect();
        Error::Usage(format!("{flag}: there is no column {name}; the columns are {}", known.join(", ")))
    })
}
