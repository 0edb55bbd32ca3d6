//! A synthetic fleet: three regions of ten nodes on rings, with three years of readings and incidents.
//!
//! Its ground follows plain seasonal curves, not groundwatch's soil model, so the fits have something to find.

use std::f64::consts::TAU;

use chrono::{DateTime, Datelike, Months, NaiveDate, NaiveTime, TimeDelta, Utc};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};
use serde_json::{Value, json};

use super::Ring;

const NODES_PER_RING: usize = 10;
const CABLE_TYPES: [&str; 3] = ["armoured in soil", "armoured in soil", "armoured in duct"];
const LINE_CAUSES: [&str; 8] = [
    "Excavator cut the cable",
    "Trenching for a water main",
    "Road works",
    "Cable stolen from a manhole",
    "Rodent damage",
    "Landslide",
    "Splice closure flooded",
    "",
];
const NODE_CAUSES: [&str; 3] = ["Power supply failed", "Line card replaced", "Battery ran flat"];
const LANDMARKS: [&str; NODES_PER_RING] =
    ["Exchange", "Mill", "Tower", "Bridge", "Depot", "Quarry", "Market", "Junction", "Farm", "Mast"];

struct Region {
    name: &'static str,
    /// The first word of its sites' names.
    places: &'static str,
    centre: (f64, f64),
    mean_air_c: f64,
    /// Resistance of a usual node in a mild month.
    resistance_ohm: f64,
    /// How far ln R rises in the depth of winter, and in the height of the summer drought.
    frost: f64,
    drought: f64,
    /// Chance of thunder on a day in high summer, and the mean strikes per km² of such a day.
    thunder: (f64, f64),
    /// Outages per 100 km and year.
    cuts: f64,
}

#[rustfmt::skip]
const REGIONS: [Region; 3] = [
    Region { name: "coast", places: "Gull", centre: (46.9, 31.0), mean_air_c: 11.5, resistance_ohm: 2.3, frost: 0.15, drought: 0.2, thunder: (0.2, 0.3), cuts: 1.0 },
    Region { name: "highlands", places: "Pine", centre: (48.6, 29.2), mean_air_c: 6.0, resistance_ohm: 3.0, frost: 0.7, drought: 0.1, thunder: (0.35, 0.5), cuts: 1.7 },
    Region { name: "steppe", places: "Rye", centre: (48.4, 32.9), mean_air_c: 9.5, resistance_ohm: 4.6, frost: 0.3, drought: 0.6, thunder: (0.3, 0.8), cuts: 2.9 },
];

/// One MQTT message: an array of readings.
pub(super) struct Message {
    pub(super) topic: String,
    pub(super) readings: Vec<Value>,
}

pub(super) struct Fleet {
    pub(super) rings: Vec<Ring>,
    /// Each table's name and its CSV text.
    pub(super) files: Vec<(&'static str, String)>,
    pub(super) messages: Vec<Message>,
}

struct Maker {
    random: ChaCha8Rng,
    days: Vec<NaiveDate>,
    nodes: Vec<String>,
    lines: Vec<String>,
    incidents: Vec<String>,
    messages: Vec<Message>,
}

/// The fleet's three years up to `today`.
pub(super) fn make(today: NaiveDate) -> Fleet {
    let mut maker = Maker {
        random: ChaCha8Rng::seed_from_u64(7),
        days: (today - Months::new(36)).iter_days().take_while(|day| *day < today).collect(),
        nodes: vec![
            "node_id,region,station_id,lat,lon,installed_on,rod_length_m,rod_diameter_mm,rod_top_depth_m,rod_count,rod_spacing_m,name,address"
                .into(),
        ],
        lines: vec!["line_id,region,length_km,cable_type,from_node,to_node".into()],
        incidents: vec!["asset_id,started_at,restored_at,repaired_at,outage,planned,cause,status".into()],
        messages: Vec::new(),
    };
    let rings: Vec<Ring> = REGIONS.iter().map(|region| maker.ring(region)).collect();
    for (index, ring) in rings.iter().enumerate() {
        let next = &rings[(index + 1) % rings.len()];
        maker.false_alarm(&ring.nodes[1], 20 + 100 * index);
        let (from, to) = [(4, 9), (0, 5), (7, 1)][index];
        maker.line(
            &format!("trunk-{}", index + 1),
            &REGIONS[index],
            120.0,
            CABLE_TYPES[0],
            [&ring.nodes[from], &next.nodes[to]],
        );
    }
    let text = |rows: Vec<String>| rows.join("\n") + "\n";
    let files = vec![("nodes", text(maker.nodes)), ("lines", text(maker.lines)), ("incidents", text(maker.incidents))];
    Fleet { rings, files, messages: maker.messages }
}

/// 1 on the `peak` day of the year, falling to 0 over some `width` days on either side.
fn bump(day: NaiveDate, peak: f64, width: f64) -> f64 {
    let apart = (f64::from(day.ordinal()) - peak + 182.5).rem_euclid(365.0) - 182.5;
    (-(apart / width).powi(2)).exp()
}

/// Hours are of UTC, from 00:00 to 19:00, which is one local day in the demo's zone all year.
fn at(day: NaiveDate, hours: f64) -> DateTime<Utc> {
    day.and_time(NaiveTime::MIN).and_utc() + TimeDelta::minutes((hours * 60.0) as i64)
}

fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

impl Maker {
    fn normal(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.random.sample::<f64, _>(Exp1)
    }

    fn ring(&mut self, region: &Region) -> Ring {
        let station = format!("{}-weather", region.name);
        let (dryness, strikes) = self.weather(region, &station);
        let nodes: Vec<String> = (1..=NODES_PER_RING).map(|number| format!("{}-{number:02}", region.name)).collect();
        let mut lines = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            let (angle, radius) = (TAU * index as f64 / NODES_PER_RING as f64, self.random.random_range(0.45..0.65));
            let (lat, lon) = (region.centre.0 + radius * angle.sin(), region.centre.1 + 1.5 * radius * angle.cos());
            let installed_on = self.days[0] - Months::new(self.random.random_range(12..180));
            let (name, house) = (format!("{} {}", region.places, LANDMARKS[index]), 3 + 7 * index);
            self.nodes.push(format!(
                "{node},{},{station},{lat:.4},{lon:.4},{installed_on},3,16,0.7,6,4,{name},{house} {name} Road",
                region.name
            ));
            self.grounding(region, node, index, &dryness, &strikes);

            let line = format!("{}-line-{:02}", region.name, index + 1);
            let length_km = self.random.random_range(32..58).into();
            self.line(&line, region, length_km, CABLE_TYPES[index % 3], [node, &nodes[(index + 1) % NODES_PER_RING]]);
            lines.push(line);
        }
        Ring { region: region.name, nodes, lines }
    }

    /// Sends a station's days, and gives each day's departure from the usual dryness, and its strikes.
    fn weather(&mut self, region: &Region, station: &str) -> (Vec<f64>, Vec<f64>) {
        let (mut warmth, mut dryness) = (0.0, 0.0);
        let (mut readings, mut days) = (Vec::new(), (Vec::new(), Vec::new()));
        for day in self.days.clone() {
            let thunder = self.random.random_bool(region.thunder.0 * bump(day, 180.0, 65.0));
            let strikes = if thunder { hundredths(self.exponential(region.thunder.1)) } else { 0.0 };
            let wet = self.random.random_bool(0.33 * (1.0 - region.drought * bump(day, 215.0, 60.0)));
            let rain = if thunder || wet { self.exponential(4.5) } else { 0.0 };
            warmth = 0.8 * warmth + 2.0 * self.normal();
            dryness = 0.96 * dryness + 0.004 * (1.6 - rain);
            let air = region.mean_air_c - 12.5 * (TAU * (f64::from(day.ordinal()) - 20.0) / 365.0).cos() + warmth;
            readings.push(json!({
                "ts": at(day, 10.0), "air_temp_c": hundredths(air), "precip_mm": hundredths(rain),
                "thunder": thunder, "strikes_per_km2": strikes,
            }));
            days.0.push(dryness);
            days.1.push(strikes);
        }
        self.send(format!("groundwatch/{station}/weather"), readings);
        days
    }

    /// Most nodes have a sensor; the last of each ring is read by a technician, and a few have a fault to find.
    fn grounding(&mut self, region: &Region, node: &str, index: usize, dryness: &[f64], strikes: &[f64]) {
        let level = region.resistance_ohm * (0.16 * self.normal()).exp();
        let drift = if node == "highlands-04" { 0.12 } else { self.random.random_range(0.0..0.012) };
        let (mut readings, mut wander) = (Vec::new(), 0.0);
        for (number, day) in self.days.clone().into_iter().enumerate() {
            let days_left = self.days.len() - number;
            wander = 0.9 * wander + 0.008 * self.normal();
            let season = region.frost * bump(day, 45.0, 42.0) + region.drought * bump(day, 215.0, 50.0);
            let resistance = level * (season + dryness[number] + wander + drift * number as f64 / 365.25).exp();
            let open = node == "steppe-03" && days_left <= 9;
            let silent =
                (node == "coast-07" && days_left <= 12) || (index == 5 && matches!(number % 400, 200..215 | 300..302));
            let hours: &[f64] = match index + 1 {
                NODES_PER_RING if matches!((day.month(), day.day()), (4 | 10, 15)) => &[9.0],
                NODES_PER_RING => &[],
                _ if silent => &[],
                _ => &[0.0, 6.0, 12.0, 18.0],
            };
            for hour in hours {
                let ts = at(day, *hour).timestamp();
                readings.push(match open {
                    true => json!({"ts": ts, "open_circuit": true}),
                    false => json!({"ts": ts, "resistance_ohm": hundredths(resistance * (1.0 + 0.01 * self.normal()))}),
                });
            }

            if self.random.random_bool((strikes[number] * if resistance > 4.0 { 0.012 } else { 0.0002 }).min(1.0)) {
                self.incident(node, day, 48.0, true, false, "Lightning strike");
            } else if self.random.random_bool(24.0 * 20e-6) {
                let cause = NODE_CAUSES.choose(&mut self.random).copied().unwrap_or_default();
                self.incident(node, day, 4.0, true, false, cause);
            }
        }
        self.send(format!("groundwatch/{node}/grounding"), readings);
    }

    fn line(&mut self, line: &str, region: &Region, length_km: f64, cable_type: &str, [from, to]: [&str; 2]) {
        self.lines.push(format!("{line},{},{length_km},{cable_type},{from},{to}", region.name));
        let cuts_per_day = region.cuts * length_km / 36_500.0 * if cable_type.ends_with("duct") { 0.4 } else { 1.0 };
        for day in self.days.clone() {
            if self.random.random_bool(1.5 * cuts_per_day) {
                let cause = LINE_CAUSES.choose(&mut self.random).copied().unwrap_or_default();
                let outage = self.random.random_ratio(2, 3);
                self.incident(line, day, 2.0 + region.cuts, outage, false, cause);
            } else if self.random.random_ratio(1, 2_000) {
                self.incident(line, day, 3.0, true, true, "Planned resplicing");
            }
        }
    }

    fn incident(&mut self, asset: &str, day: NaiveDate, mean_h: f64, outage: bool, planned: bool, cause: &str) {
        let start = self.random.random_range(5.0..17.0);
        let restored = start + mean_h * self.random.random_range(0.4..1.6);
        let repaired = restored + self.exponential(3.0);
        let end = self.days.last().map(|last| at(*last, 20.0));
        let time = |hours| {
            Some(at(day, hours)).filter(|time| Some(*time) <= end).map_or(String::new(), |time| time.to_rfc3339())
        };
        let restored = if outage { time(restored) } else { String::new() };
        let status = if restored.is_empty() && time(repaired).is_empty() { "Open" } else { "Closed" };
        self.incidents.push(format!(
            "{asset},{},{restored},{},{outage},{planned},{cause},{status}",
            time(start),
            time(repaired)
        ));
    }

    /// A ticket that was raised in error, and so has no end.
    fn false_alarm(&mut self, asset: &str, days_ago: usize) {
        let start = at(self.days[self.days.len() - days_ago], 8.0).to_rfc3339();
        self.incidents.push(format!("{asset},{start},,,true,false,False alarm,Cancelled"));
    }

    fn send(&mut self, topic: String, readings: Vec<Value>) {
        let messages = readings.chunks(500).map(|chunk| Message { topic: topic.clone(), readings: chunk.to_vec() });
        self.messages.extend(messages);
    }
}
