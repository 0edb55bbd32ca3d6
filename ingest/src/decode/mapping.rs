//! Which topics go to which table, and how their payloads are laid out.

use groundwatch_schemas::Column;
use groundwatch_values::zone::Zone;

use super::binding::{Binding, Source};
use super::json::selector;
use super::row::{ID, OPEN_CIRCUIT, RESISTANCE, TS};
use crate::buffer::Target;
use crate::settings::{ColumnSettings, Format, MappingSettings};

#[derive(Debug)]
pub(super) struct Mapping {
    pub(super) filter: String,
    pub(super) target: Target,
    pub(super) ignore_empty: bool,
    pub(super) format: Format,
    pub(super) delimiter: u8,
    /// The path of the elements that are rows.
    pub(super) rows: Option<String>,
    /// One for each column of the table, in order.
    pub(super) bindings: Vec<Binding>,
    /// The zone of times that name none.
    pub(super) zone: Zone,
    /// It reads a contact that tells whether the circuit is open, and no meter.
    pub(super) is_for_contact: bool,
}

impl Mapping {
    pub(super) fn new(settings: &MappingSettings, zone: chrono_tz::Tz) -> Result<Self, String> {
        let MappingSettings { topic, table, ignore_empty, format, delimiter, rows, columns } = settings;
        if !rumqttc::valid_filter(topic) || topic.len() > 1000 || topic.contains(char::is_control) {
            return Err("this is not a topic filter: + must fill a segment, and # must be the last one".into());
        }
        if topic.starts_with("$share/") {
            return Err("leave out $share/GROUP/, and set ingest.share = \"GROUP\"".into());
        }
        let delimiter = match (format, delimiter) {
            (_, None) => b',',
            (Format::Delimited, Some(delimiter)) if delimiter.is_ascii() => *delimiter as u8,
            _ => return Err("`delimiter` must be one ASCII character, and goes with format = \"delimited\"".into()),
        };
        if rows.is_some() && *format != Format::Json {
            return Err("`rows` is for JSON".into());
        }
        let target = Target::READINGS.into_iter().find(|target| target.table().name == table);
        let target = target.ok_or_else(|| format!("the table \"{table}\" is not grounding, weather or soil_probes"))?;
        let table = target.table();
        if let Some(name) = columns.keys().find(|name| table.position(name).is_none()) {
            let names: Vec<&str> = table.columns.iter().map(|column| column.name).collect();
            return Err(format!("{} has no column \"{name}\"; it has {}", table.name, names.join(", ")));
        }
        let is_bare_taken = columns.values().any(|column| column.0.field.as_deref() == Some("."));
        let bind = |(index, column): (usize, &'static Column)| {
            let settings = match columns.get(column.name) {
                Some(given) => given.0.clone(),
                None if index == ID => {
                    let first_wildcard = topic.split('/').position(|segment| segment == "+");
                    ColumnSettings { topic_segment: first_wildcard.map(|index| index + 1), ..Default::default() }
                }
                None => ColumnSettings::default(),
            };
            let takes_bare = target == Target::Grounding && index == RESISTANCE && !is_bare_taken;
            Binding::new(column, settings, topic, takes_bare).map_err(|reason| format!("{}: {reason}", column.name))
        };
        let is_given = |index: usize| columns.get(table.columns[index].name);
        Ok(Self {
            filter: topic.clone(),
            target,
            ignore_empty: *ignore_empty,
            format: *format,
            delimiter,
            rows: rows.clone(),
            bindings: table.columns.iter().enumerate().map(bind).collect::<Result<_, _>>()?,
            zone: Zone::named(is_given(TS).and_then(|ts| ts.0.timezone).unwrap_or(zone)),
            is_for_contact: target == Target::Grounding
                && is_given(OPEN_CIRCUIT).is_some()
                && is_given(RESISTANCE).is_none(),
        })
    }

    pub(super) fn matches(&self, topic: &str) -> bool {
        crate::filters::matches(&self.filter, topic.as_bytes())
    }

    pub(super) fn reads(&self, field: &str) -> bool {
        self.bindings.iter().any(|binding| binding.field_name() == Some(field))
    }

    pub(super) fn has_id_in_payload(&self) -> bool {
        self.bindings[ID].field_name().is_some()
    }

    /// Whether a payload that is an array is one item, from which the columns choose by name.
    pub(super) fn chooses_from_array(&self) -> bool {
        self.bindings.iter().any(|binding| {
            matches!(&binding.source, Source::Choice(path) if selector(path).is_some_and(|(head, ..)| head.is_empty()))
        })
    }
}
