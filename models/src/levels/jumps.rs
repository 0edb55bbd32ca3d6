//! Changes that are large, sudden and confirmed, and the glitches that are not confirmed. Values are ln R.

use super::{CLOSE_DAYS, Reading, median};

/// A sensor confirms a change by this many days with readings.
const CONFIRMING_DAYS: usize = 3;
/// A fall must also last this long, since rain lowers a ground for some days.
const FALL_DAYS: i32 = 7;
/// Jumps in one direction within this many days are one change.
const RAMP_DAYS: i32 = 7;
/// On a noisy node, a large change is this many times the median change from one day to the next.
const NOISE_MULTIPLE: f64 = 6.0;

/// A day with a resistance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub(super) day: i32,
    pub(super) ln_ohm: f64,
    /// A technician measured this value, or one that agrees with it.
    pub(super) by_hand: bool,
    pub(super) soil_temp_c: Option<f64>,
    pub(super) soil_moisture: Option<f64>,
}

impl Point {
    pub(super) fn new(reading: &Reading, tested: bool, large: f64) -> Option<Self> {
        let ln_ohm = reading.ohm.filter(|ohm| *ohm > 0.0)?.ln();
        Some(Self {
            day: reading.day,
            ln_ohm,
            by_hand: tested && reading.marked_ohm.is_none_or(|ohm| (ohm.ln() - ln_ohm).abs() < large),
            soil_temp_c: reading.soil_temp_c,
            soil_moisture: reading.soil_moisture.filter(|moisture| *moisture > 0.0),
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Usual,
    Glitch,
    /// It is beyond `limit`, and too recent to be either a glitch or a jump.
    Unconfirmed {
        limit: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Jump {
    /// The places of the last usual point before it, and of the first point after it.
    pub(super) from: usize,
    pub(super) at: usize,
    pub(super) before: f64,
    pub(super) after: f64,
}

impl Jump {
    pub(super) fn size(&self) -> f64 {
        self.after - self.before
    }

    pub(super) fn rises(&self) -> bool {
        self.after > self.before
    }
}

/// The least change that is large on this node. The last point is left out, so that it cannot move its own limit.
pub(super) fn large_change(points: &[Point], least: f64) -> f64 {
    let close =
        points[..points.len().saturating_sub(1)].windows(2).filter(|pair| pair[1].day - pair[0].day <= CLOSE_DAYS);
    let mut changes: Vec<_> = close.map(|pair| (pair[1].ln_ohm - pair[0].ln_ohm).abs()).collect();
    if changes.len() < 10 { least } else { least.max(NOISE_MULTIPLE * median(&mut changes)) }
}

/// The role of each point of one life, and the jumps between them.
pub(super) fn find(points: &[Point], large: f64) -> (Vec<Role>, Vec<Jump>) {
    let mut roles = vec![Role::Usual; points.len()];
    let mut jumps: Vec<Jump> = Vec::new();
    if points.is_empty() {
        return (roles, jumps);
    }
    let mut latest = [opening_value(points); CONFIRMING_DAYS];
    let mut last_usual = 0;
    let mut at = 0;
    while let Some(point) = points.get(at) {
        let [first, second, third] = latest;
        let usual = first.min(second).max(first.max(second).min(third));
        if (point.ln_ohm - usual).abs() < large {
            latest = if point.by_hand { [point.ln_ohm; CONFIRMING_DAYS] } else { [second, third, point.ln_ohm] };
            last_usual = at;
            at += 1;
            continue;
        }
        let sign = (point.ln_ohm - usual).signum();
        let departed = points[at..].iter().take_while(|later| sign * (later.ln_ohm - usual) >= large);
        let confirms = |(place, later): (usize, &Point)| {
            later.by_hand || (place + 1 >= CONFIRMING_DAYS && (sign > 0.0 || later.day - point.day + 1 >= FALL_DAYS))
        };
        let Some(confirming) = departed.clone().enumerate().position(confirms) else {
            let end = at + departed.count().max(1);
            let role =
                if end == points.len() { Role::Unconfirmed { limit: usual + sign * large } } else { Role::Glitch };
            roles[at..end].fill(role);
            at = end;
            continue;
        };
        // The point is judged again, against the new level. No jump from that level can be confirmed at once.
        let jump = Jump { from: last_usual, at, before: usual, after: opening_value(&points[at..=at + confirming]) };
        latest = [jump.after; CONFIRMING_DAYS];
        match jumps.last_mut() {
            Some(last) if last.rises() == jump.rises() && point.day - points[last.at].day <= RAMP_DAYS => {
                roles[last.at..at].fill(Role::Glitch);
                last.after = jump.after;
            }
            _ => jumps.push(jump),
        }
    }
    (roles, jumps)
}

/// The value at which a stretch starts: a technician's, else the median of its first days.
fn opening_value(points: &[Point]) -> f64 {
    let first = &points[..points.len().min(CONFIRMING_DAYS)];
    match first.iter().find(|point| point.by_hand) {
        Some(point) => point.ln_ohm,
        None => median(&mut first.iter().map(|point| point.ln_ohm).collect::<Vec<_>>()),
    }
}
