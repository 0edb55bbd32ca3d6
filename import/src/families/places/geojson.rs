//! GeoJSON (RFC 7946), and the Open Fibre Data Standard in its own JSON or as GeoJSON.

use serde_json::{Map, Value};

use super::{Feature, Place};
use crate::error::{Refusal, Result};

const OFDS: &str = "Open Fibre Data Standard";

pub(super) fn may_be_map(opening: &str) -> bool {
    ["\"Feature", "\"features\"", "\"networks\"", "\"coordinates\"", "\"spans\""]
        .iter()
        .any(|key| opening.contains(key))
}

/// The name of the format and the features, unless the JSON is something else.
pub(super) fn features(text: &str) -> Result<Option<(&'static str, Vec<Feature>)>> {
    // What is wrong with a document is for the reader of all other JSON to say.
    let Ok(values) = serde_json::Deserializer::from_str(text).into_iter().collect::<Result<Vec<Value>, _>>() else {
        return Ok(None);
    };
    let (mut format, mut features) = ("GeoJSON", Vec::new());
    for value in values.iter().flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)) {
        let alone = std::slice::from_ref(value);
        for item in if value["type"] == "Feature" { alone } else { list(&value["features"]) } {
            let properties = &item["properties"];
            let is_ofds = properties["network"]["id"].is_string();
            let mut feature = read(properties, &item["geometry"], is_ofds, features.len())?;
            if feature.properties.iter().all(|(name, _)| !name.eq_ignore_ascii_case("id")) {
                feature.properties.extend(scalar(&item["id"]).map(|id| ("id".into(), id)));
            }
            feature.is_line |= is_ofds && (properties["featureType"] == "span" || !properties["start"].is_null());
            format = if is_ofds { OFDS } else { format };
            features.push(feature);
        }
        for network in if value["spans"].is_array() { alone } else { list(&value["networks"]) } {
            format = OFDS;
            for node in list(&network["nodes"]) {
                features.push(read(node, &node["location"], true, features.len())?);
            }
            for span in list(&network["spans"]) {
                features.push(Feature { is_line: true, ..read(span, &span["route"], true, features.len())? });
            }
        }
    }
    Ok((!features.is_empty()).then_some((format, features)))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().into()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn read(properties: &Value, geometry: &Value, is_ofds: bool, before: usize) -> Result<Feature> {
    let mut feature = Feature { row: before as u64 + 1, ..Feature::default() };
    match properties.as_object() {
        Some(properties) if is_ofds => add_ofds_properties(properties, &mut feature),
        Some(properties) => add_properties(properties, "", &mut feature),
        None => {}
    }
    add_geometry(geometry, &mut feature).map_err(|refusal| refusal.at(before as u64 + 1))?;
    Ok(feature)
}

fn add_properties(properties: &Map<String, Value>, prefix: &str, feature: &mut Feature) {
    for (key, value) in properties {
        match value {
            Value::Object(inner) => add_properties(inner, &format!("{prefix}{key}."), feature),
            _ => feature.properties.extend(scalar(value).map(|text| (format!("{prefix}{key}"), text))),
        }
    }
}

/// The standard's objects describe owners and networks, whose names and ids must not be taken for the feature's.
fn add_ofds_properties(properties: &Map<String, Value>, feature: &mut Feature) {
    let mut add = |name: &str, text: Option<String>| feature.properties.extend(text.map(|text| (name.into(), text)));
    let joined = |parts: Vec<String>| (!parts.is_empty()).then(|| parts.join(", "));
    for (key, value) in properties {
        match key.as_str() {
            "start" | "end" => add(key, scalar(value).or_else(|| scalar(&value["id"]))),
            "fibreLength" => add("fibreLength (km)", scalar(value)),
            "readyForServiceDate" => add("installed_on", scalar(value)),
            "deployment" => add("cable_type", joined(list(value).iter().filter_map(scalar).collect())),
            "address" => {
                let parts = ["streetAddress", "locality", "postalCode"].iter().filter_map(|part| scalar(&value[part]));
                add("address", joined(parts.collect()));
                add("region", scalar(&value["region"]));
            }
            _ => add(key, scalar(value)),
        }
    }
}

fn place(position: &Value) -> Result<Place> {
    match (position[0].as_f64(), position[1].as_f64()) {
        (Some(lon), Some(lat)) => Place::new(lat, lon),
        _ => Err(Refusal::damaged("GeoJSON", "a position is not a pair of numbers")),
    }
}

fn add_geometry(geometry: &Value, feature: &mut Feature) -> Result<()> {
    let places = |positions: &Value| list(positions).iter().map(place).collect::<Result<Vec<_>>>();
    let coordinates = &geometry["coordinates"];
    match geometry["type"].as_str().unwrap_or_default() {
        "Point" if !list(coordinates).is_empty() => feature.point = Some(place(coordinates)?),
        "MultiPoint" => feature.point = places(coordinates)?.first().copied(),
        "Polygon" => feature.add_outline(&places(&coordinates[0])?),
        "MultiPolygon" => feature.add_outline(&places(&coordinates[0][0])?),
        "LineString" => feature.add_route(places(coordinates)?),
        "MultiLineString" => {
            for piece in list(coordinates) {
                feature.add_route(places(piece)?);
            }
        }
        _ => list(&geometry["geometries"]).iter().try_for_each(|part| add_geometry(part, feature))?,
    }
    Ok(())
}
