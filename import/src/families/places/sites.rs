//! Positions, and the nodes to which a route's ends are tied.

use std::collections::HashMap;

use crate::error::{Refusal, Result};

const EARTH_RADIUS_KM: f64 = 6371.0088;
/// A route ends at the nearest node within this distance.
pub(super) const REACH_KM: f64 = 0.5;

/// A position in degrees of WGS 84.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Place {
    pub(crate) lat: f64,
    pub(crate) lon: f64,
}

impl Place {
    pub(super) fn new(lat: f64, lon: f64) -> Result<Self> {
        if lat.abs() <= 90.0 && lon.abs() <= 180.0 {
            return Ok(Self { lat, lon });
        }
        let problem = format!("{lon}, {lat} is not a longitude and a latitude");
        Err(Refusal::new(problem, "Export the map in degrees, as WGS 84 (EPSG:4326)."))
    }

    /// The great-circle distance.
    pub(crate) fn km_to(self, other: Self) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let across = self.lat.to_radians().cos() * other.lat.to_radians().cos() * haversine(other.lon - self.lon);
        2.0 * EARTH_RADIUS_KM * (haversine(other.lat - self.lat) + across).sqrt().min(1.0).asin()
    }
}

/// A node to which a route's end can be tied.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(crate) id: String,
    pub(crate) name: Option<String>,
    pub(crate) place: Option<Place>,
}

/// Nodes by id, by name and from south to north.
pub(super) struct Sites {
    places: HashMap<String, Option<Place>>,
    /// `None` for a name that several share.
    ids_by_name: HashMap<String, Option<String>>,
    by_latitude: Vec<(Place, String)>,
}

impl Sites {
    pub(super) fn new(sites: Vec<Site>) -> Self {
        let mut index = Self { places: HashMap::new(), ids_by_name: HashMap::new(), by_latitude: Vec::new() };
        for Site { id, name, place } in sites {
            if index.places.contains_key(&id) {
                continue;
            }
            if let Some(name) = name {
                index.ids_by_name.entry(name).and_modify(|shared| *shared = None).or_insert(Some(id.clone()));
            }
            index.by_latitude.extend(place.map(|place| (place, id.clone())));
            index.places.insert(id, place);
        }
        index.by_latitude.sort_by(|a, b| a.0.lat.total_cmp(&b.0.lat));
        index
    }

    pub(super) fn place(&self, id: &str) -> Option<Place> {
        *self.places.get(id)?
    }

    /// The node that a line names for an end, or else the one at which its route stops.
    pub(super) fn end(&self, named: Option<&str>, stop: Option<&Place>) -> Option<String> {
        if let Some(named) = named {
            let by_name = self.ids_by_name.get(named).filter(|_| !self.places.contains_key(named));
            return by_name.cloned().flatten().or_else(|| Some(named.into()));
        }
        let (stop, reach) = (*stop?, (REACH_KM / EARTH_RADIUS_KM).to_degrees());
        let first = self.by_latitude.partition_point(|(place, _)| place.lat < stop.lat - reach);
        let band = self.by_latitude[first..].iter().take_while(|(place, _)| place.lat <= stop.lat + reach);
        let near = band.map(|(place, id)| (place.km_to(stop), id)).filter(|(km, _)| *km <= REACH_KM);
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id.clone())
    }
}
