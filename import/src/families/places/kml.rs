//! The placemarks of a KML document.

use quick_xml::events::BytesStart;

use super::{Feature, Place};
use crate::error::{Refusal, Result, quoted};
use crate::source::xml::{self, Part};

/// An element that is not closed yet.
struct Open {
    tag: String,
    /// Its `name` attribute, or for a folder its `name` element.
    name: Option<String>,
    text: String,
}

#[derive(Default)]
struct Parser {
    open: Vec<Open>,
    current: Option<Feature>,
    track: Vec<Place>,
    features: Vec<Feature>,
}

pub(super) fn features(text: &str) -> Result<Vec<Feature>> {
    let mut parser = Parser::default();
    xml::walk(text, "KML", &mut |part, line| match part {
        Part::Start(element) => parser.start(element, line),
        Part::Text(text) => {
            parser.open.last_mut().into_iter().for_each(|open| open.text.push_str(text));
            Ok(())
        }
        Part::End => parser.end(),
    })?;
    if parser.features.is_empty() {
        let remedy = "If it only links to a map elsewhere, export that map's own data.";
        return Err(Refusal::new("is KML with no placemarks", remedy));
    }
    Ok(parser.features)
}

impl Parser {
    fn start(&mut self, element: &BytesStart, line: u64) -> Result<()> {
        let tag = element.local_name().into_inner().to_owned();
        if tag == "Placemark" {
            self.current = Some(Feature { row: line, ..Feature::default() });
        }
        let name = xml::attribute(element, "name").map_err(|error| Refusal::damaged("KML", error))?;
        self.open.push(Open { tag, name, text: String::new() });
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some((Open { tag, name, text }, parent)) = self.open.pop().zip(self.open.last_mut()) else { return Ok(()) };
        let text = text.trim();
        let Some(feature) = &mut self.current else {
            if tag == "name" {
                parent.name = Some(text.into());
            }
            return Ok(());
        };
        let mut add = |name: Option<&str>| feature.properties.extend(name.map(|name| (name.into(), text.into())));
        match (parent.tag.as_str(), tag.as_str()) {
            ("Placemark", "name" | "address") => add(Some(&tag)),
            ("Data", "value") => add(parent.name.as_deref()),
            (_, "SimpleData") => add(name.as_deref()),
            ("TimeStamp", "when") => add(Some("time")),
            ("Point", "coordinates") => feature.point = places(text)?.first().copied(),
            ("LineString", "coordinates") => feature.add_route(places(text)?),
            ("LinearRing", "coordinates") => feature.add_outline(&places(text)?),
            ("Track", "coord") => self.track.extend(places(&text.split_whitespace().collect::<Vec<_>>().join(","))?),
            (_, "Track") => feature.add_route(std::mem::take(&mut self.track)),
            (_, "Placemark") => {
                let folder = parent.name.clone().filter(|_| parent.tag == "Folder");
                feature.properties.extend(folder.map(|folder| ("folder".into(), folder)));
                self.features.extend(self.current.take());
            }
            _ => {}
        }
        Ok(())
    }
}

/// Positions written as `longitude,latitude,height`, with space between them and sometimes after their commas too.
fn places(text: &str) -> Result<Vec<Place>> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let place = |position: &str| {
        let numbers: Vec<_> = position.split(',').map(|number| number.parse::<f64>().ok()).collect();
        match numbers[..] {
            [Some(lon), Some(lat)] | [Some(lon), Some(lat), _] => Place::new(lat, lon),
            _ => Err(Refusal::damaged("KML", format!("{} is not a position", quoted(position)))),
        }
    };
    tight.split_whitespace().map(place).collect()
}
