//! The network, drawn from its nodes' coordinates alone.

use std::collections::HashMap;

use super::{FAINT, round_step};
use crate::format::{escape, number, shorten};

const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 420.0;
const MARGIN: f64 = 36.0;
const KM_PER_DEGREE: f64 = 111.2;
const MOST_LABELS: usize = 60;

#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub(crate) id: &'a str,
    /// Its label on the map.
    pub(crate) name: &'a str,
    pub(crate) lat: f64,
    pub(crate) lon: f64,
    pub(crate) meets_norm: Option<bool>,
    pub(crate) has_work: bool,
}

type Point = (f64, f64);

/// Earlier sites lie on top and are labelled first. A link is drawn if both its ends are among the sites.
pub(crate) fn svg(sites: &[Site], links: &[(&str, &str)]) -> String {
    let (points, pixels_per_km) = project(sites);
    let places: HashMap<_, _> = sites.iter().map(|site| site.id).zip(&points).collect();
    let ends = links.iter().filter_map(|(from, to)| Some((places.get(from)?, places.get(to)?)));
    let lines: String =
        ends.map(|(from, to)| format!("M{:.1} {:.1} {:.1} {:.1}", from.0, from.1, to.0, to.1)).collect();
    let mut svg = if lines.is_empty() { lines } else { format!(r#"<path class="links" d="{lines}"/>"#) };

    let radius = (70.0 / (sites.len() as f64).sqrt()).clamp(1.2, 4.5);
    for (site, (x, y)) in sites.iter().zip(&points).rev() {
        let node = format!(r#"data-node="{}""#, escape(site.id));
        let circle = |class, r: f64| format!(r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="{r:.1}" {node}/>"#);
        if site.has_work {
            svg += &circle("work", radius * 1.9);
        }
        svg += &match site.meets_norm {
            Some(true) => circle("meets", radius),
            None => circle("unknown", radius),
            Some(false) => {
                // It must stand out however dense the map is.
                let side = radius.max(4.0) * 1.4;
                let outline = format!("M{x:.1} {:.1}l{side:.1} {:.1}h-{:.1}z", y - side, side * 1.7, side * 2.0);
                format!(r#"<path class="misses" d="{outline}" {node}/>"#)
            }
        };
    }
    svg += &labels(sites, &points);

    let km = round_step(60.0 / pixels_per_km, 1.0);
    svg += &format!(
        r#"<path d="M10 {}v4h{:.1}v-4" fill="none" stroke="{FAINT}"/><text x="14" y="{}" fill="{FAINT}">{} km</text>"#,
        HEIGHT - 12.0,
        km * pixels_per_km,
        HEIGHT - 14.0,
        number(km, if km < 1.0 { 2 } else { 0 }),
    );
    format!(r#"<svg class="map" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Map of the network">{svg}</svg>"#)
}

/// An equirectangular projection, true to scale at the middle latitude, and its pixels per km.
fn project(sites: &[Site]) -> (Vec<Point>, f64) {
    let middle_and_span = |coordinate: &dyn Fn(&Site) -> f64| {
        let values = sites.iter().map(coordinate);
        let (low, high) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
        ((low + high) / 2.0, high - low)
    };
    // A network across the 180th meridian is narrower when longitudes run from 0 to 360.
    let wraps = middle_and_span(&|site| site.lon.rem_euclid(360.0)).1 + 1.0 < middle_and_span(&|site| site.lon).1;
    let east = |site: &Site| if wraps { site.lon.rem_euclid(360.0) } else { site.lon };
    let ((lon, lon_span), (lat, lat_span)) = (middle_and_span(&east), middle_and_span(&|site| site.lat));
    let squeeze = lat.to_radians().cos().max(0.01);
    let fit = |room: f64, degrees: f64| (room - 2.0 * MARGIN) / degrees.max(0.005);
    let scale = fit(WIDTH, lon_span * squeeze).min(fit(HEIGHT, lat_span));
    let place =
        |site: &Site| (WIDTH / 2.0 + (east(site) - lon) * squeeze * scale, HEIGHT / 2.0 - (site.lat - lat) * scale);
    (sites.iter().map(place).collect(), scale / KM_PER_DEGREE)
}

/// Labels those of the first sites that have room beside them.
fn labels(sites: &[Site], points: &[Point]) -> String {
    let mut taken: Vec<_> = points.iter().map(|(x, y)| [x - 5.0, y - 5.0, x + 5.0, y + 5.0]).collect();
    let mut svg = String::new();
    for (site, (x, y)) in sites.iter().zip(points).take(MOST_LABELS) {
        let text = shorten(site.name, 18);
        let width = 6.6 * text.chars().count() as f64;
        let corners = [(10.0, -6.0), (-10.0 - width, -6.0), (-width / 2.0, -21.0), (-width / 2.0, 9.0)];
        let mut boxes = corners.into_iter().map(|(dx, dy)| [x + dx, y + dy, x + dx + width, y + dy + 12.0]);
        let apart = |a: &[f64; 4], b: &[f64; 4]| a[2] < b[0] || b[2] < a[0] || a[3] < b[1] || b[3] < a[1];
        if let Some(free) = boxes.find(|a| a[0] > 0.0 && a[2] < WIDTH && taken.iter().all(|b| apart(a, b))) {
            svg += &format!(r#"<text x="{:.0}" y="{:.0}">{}</text>"#, free[0], free[3] - 2.0, escape(&text));
            taken.push(free);
        }
    }
    svg
}

#[cfg(test)]
mod tests {
    use super::*;

    fn site(lat: f64, lon: f64) -> Site<'static> {
        Site { id: "n", name: "n", lat, lon, meets_norm: None, has_work: false }
    }

    #[test]
    fn distances_are_true_across_the_date_line() {
        // A degree of longitude at 60° is half of one of latitude: 55.6 km.
        let (points, pixels_per_km) = project(&[site(60.0, 179.5), site(60.0, -179.5)]);
        assert!(((points[1].0 - points[0].0) / pixels_per_km - 55.6).abs() < 0.01, "{points:?}");
    }

    #[test]
    fn north_is_up_and_a_lone_site_is_in_the_middle() {
        let (points, _) = project(&[site(50.0, 30.0), site(51.0, 30.0)]);
        assert!(points[1].1 < points[0].1);
        assert_eq!(project(&[site(50.0, 30.0)]).0, [(WIDTH / 2.0, HEIGHT / 2.0)]);
    }
}
