//! `GROUNDWATCH_SECTION_KEY` variables, laid over the file's keys.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::Settings;

const PREFIX: &str = "GROUNDWATCH";
/// The store where nothing else names one. The systemd units set it.
const DEFAULT_STORE: &str = "GROUNDWATCH_DEFAULT_STORE";

pub(super) fn overlay(mut table: Table, variables: impl Iterator<Item = (String, String)>) -> Result<Settings, String> {
    let read = |table: &Table| table.clone().try_into::<Settings>().map_err(|error| error.message().to_owned());
    let mut keys = BTreeMap::new();
    list_keys(&serde_json::to_value(Settings::default()).map_err(|error| error.to_string())?, &[], &mut keys);

    for (name, text) in variables.filter(|(name, text)| name.starts_with(PREFIX) && !text.is_empty()) {
        if name == DEFAULT_STORE {
            table.entry("store").or_insert(Value::String(text));
            continue;
        }
        let Some(path) = keys.get(&name) else {
            // Orchestrators make variables with a service's name in front, so only a near miss is an error.
            match keys.keys().find(|key| strsim::damerau_levenshtein(key, &name) <= 2) {
                Some(key) => return Err(format!("{name} is not a setting; did you mean {key}?")),
                None => continue,
            }
        };
        // A value is text where the key takes text, and otherwise TOML.
        set(&mut table, path, Value::String(text.clone()));
        if read(&table).is_err()
            && let Ok(value) = text.parse()
        {
            set(&mut table, path, value);
        }
        read(&table).map_err(|reason| format!("{name}: {reason}"))?;
    }
    read(&table)
}

fn list_keys(value: &serde_json::Value, path: &[String], keys: &mut BTreeMap<String, Vec<String>>) {
    match value.as_object().filter(|fields| !fields.is_empty()) {
        Some(fields) => {
            fields
                .iter()
                .for_each(|(name, value)| list_keys(value, &[path, std::slice::from_ref(name)].concat(), keys));
        }
        None => drop(keys.insert(format!("{PREFIX}_{}", path.join("_").to_uppercase()), path.to_vec())),
    }
}

fn set(table: &mut Table, path: &[String], value: Value) {
    match path {
        [] => {}
        [key] => drop(table.insert(key.clone(), value)),
        [section, rest @ ..] => {
            if let Value::Table(inner) = table.entry(section).or_insert_with(|| Table::new().into()) {
                set(inner, rest, value);
            }
        }
    }
}
