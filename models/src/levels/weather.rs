//! Which jumps are the weather's. Frost and drought raise a ground for a season, and a thaw or rain can end that in a
//! day, so being large and sudden does not make a jump a failure or a repair. Every limit here is assumed.

use super::jumps::{Jump, Point, Role};
use super::{CLOSE_DAYS, month_of};
use crate::Hemisphere;
use crate::corrosion::DAYS_PER_YEAR;

/// The greatest factor by which frost, and any other weather, moves a ground.
const FROST_FACTOR: f64 = 20.0;
const WEATHER_FACTOR: f64 = 4.0;
/// The factor by which one winter's peak may exceed another's.
const HARD_WINTER_FACTOR: f64 = 3.0;
/// Between visits in seasons that no earlier year shows, a smaller factor is put down to the seasons.
const UNSEEN_SEASON_FACTOR: f64 = 1.99;
/// Days of different years are in the same season if they are this close.
const SEASON_DAYS: f64 = 45.0;
/// A season of high resistance lasts between these many days.
const SHORTEST_SPELL_DAYS: i32 = 25;
const LONGEST_SPELL_DAYS: i32 = 300;
const FROZEN_C: f64 = 1.0;
/// Resistivity goes as this power of the soil's moisture.
const MOISTURE_EXPONENT: f64 = -2.0;

/// The jumps of one life that the weather does not explain.
pub(super) fn steps_among(jumps: &[Jump], points: &[Point], roles: &[Role], large: f64, side: Hemisphere) -> Vec<Jump> {
    let life = Life { jumps, points, roles, large, hemisphere: side };
    let explained = |place: usize| life.soil_explains(&jumps[place]) || life.recurs(place);
    let mut by_weather: Vec<_> = (0..jumps.len()).map(explained).collect();
    for fall in 1..jumps.len() {
        let rise = fall - 1;
        if life.is_spell(rise) && (by_weather[rise] || by_weather[fall] || life.is_first_winter(rise)) {
            by_weather[rise..=fall].fill(true);
        }
    }
    let mut steps: Vec<Jump> = Vec::new();
    for (jump, by_weather) in jumps.iter().zip(by_weather) {
        if !by_weather && !life.level_explains(jump, steps.last().map_or(0, |step| step.at)) {
            steps.push(*jump);
        }
    }
    steps
}

/// The place of the last point before a slow rise that a repair down to `after` has undone. `level` ends with that rise.
pub(super) fn before_run_up(level: &[Point], after: f64, large: f64) -> Option<usize> {
    let last = level.last().filter(|last| !last.by_hand && last.ln_ohm - after >= large)?;
    let mut recent = (0..level.len()).rev().take_while(|place| last.day - level[*place].day <= LONGEST_SPELL_DAYS);
    // Three in a row, which no glitch makes.
    recent.find(|place| level[place.saturating_sub(2)..=*place].iter().all(|point| point.ln_ohm - after < large / 2.0))
}

struct Life<'a> {
    jumps: &'a [Jump],
    points: &'a [Point],
    roles: &'a [Role],
    large: f64,
    hemisphere: Hemisphere,
}

impl Life<'_> {
    fn day(&self, jump: &Jump) -> i32 {
        self.points[jump.at].day
    }

    /// The points on a jump's low side and on its high side.
    fn sides(&self, jump: &Jump) -> (&Point, &Point) {
        let (before, after) = (&self.points[jump.from], &self.points[jump.at]);
        if jump.rises() { (before, after) } else { (after, before) }
    }

    /// The ground may have been frozen on the high side: by its probe, or from November to May in the north.
    fn may_be_frost(&self, jump: &Jump) -> bool {
        let (_, high) = self.sides(jump);
        let month = (month_of(high.day) + if self.hemisphere == Hemisphere::North { 0 } else { 6 }) % 12;
        !(5..10).contains(&month) || high.soil_temp_c.is_some_and(|temp_c| temp_c <= FROZEN_C)
    }

    fn is_within_weather(&self, jump: &Jump) -> bool {
        jump.size().abs() <= if self.may_be_frost(jump) { FROST_FACTOR } else { WEATHER_FACTOR }.ln()
    }

    /// The node's own probes show the soil freezing, thawing, drying or wetting with the jump.
    fn soil_explains(&self, jump: &Jump) -> bool {
        let (low, high) = self.sides(jump);
        let froze =
            low.soil_temp_c.zip(high.soil_temp_c).is_some_and(|(low, high)| high <= FROZEN_C && high < low - 0.5);
        let by_moisture =
            low.soil_moisture.zip(high.soil_moisture).map(|(low, high)| MOISTURE_EXPONENT * (high / low).ln());
        let size = jump.size().abs();
        size <= FROST_FACTOR.ln() && (froze || by_moisture.is_some_and(|expected| size - expected < self.large / 2.0))
    }

    /// The jump at `rise` and the next one enclose a season of high resistance.
    fn is_spell(&self, rise: usize) -> bool {
        let (up, down) = (&self.jumps[rise], &self.jumps[rise + 1]);
        up.rises()
            && !down.rises()
            && (down.after - up.before).abs() < self.large
            && (SHORTEST_SPELL_DAYS..=LONGEST_SPELL_DAYS).contains(&(self.day(down) - self.day(up)))
            && self.is_within_weather(up)
            && self.is_within_weather(down)
    }

    /// The spell fills a winter, and the record has no earlier winter to compare it with.
    fn is_first_winter(&self, rise: usize) -> bool {
        let (up, down) = (&self.jumps[rise], &self.jumps[rise + 1]);
        let middle = self.day(up).midpoint(self.day(down));
        let midwinter = if self.hemisphere == Hemisphere::North { 0..=1 } else { 6..=7 };
        midwinter.contains(&month_of(middle))
            && self.day(down) - self.day(up) >= 2 * SHORTEST_SPELL_DAYS
            && up.size() <= WEATHER_FACTOR.ln()
            && self.earlier_season(0..up.at, middle).is_none()
    }

    /// The jump opens or closes a spell too short for a season.
    fn is_brief(&self, place: usize) -> bool {
        let jump = &self.jumps[place];
        let other_end = if jump.rises() { self.jumps.get(place + 1) } else { self.jumps[..place].last() };
        other_end.is_some_and(|other| {
            other.rises() != jump.rises() && (self.day(other) - self.day(jump)).abs() < SHORTEST_SPELL_DAYS
        })
    }

    /// Another year has a like jump in the same season, from or to the same low value.
    fn recurs(&self, place: usize) -> bool {
        let jump = &self.jumps[place];
        let could_be_seasonal = |place: usize| self.is_within_weather(&self.jumps[place]) && !self.is_brief(place);
        let low = |jump: &Jump| jump.before.min(jump.after);
        let is_like = |other: &Jump| {
            let (size, other_size) = (jump.size().abs(), other.size().abs());
            other.rises() == jump.rises()
                && years_apart(self.day(jump), self.day(other)).is_some()
                && other_size >= 0.4 * size
                && (low(jump) - low(other)).abs() < size.min(other_size) / 2.0
        };
        could_be_seasonal(place)
            && (0..self.jumps.len()).any(|other| is_like(&self.jumps[other]) && could_be_seasonal(other))
    }

    fn usual_points(&self, places: std::ops::Range<usize>) -> impl DoubleEndedIterator<Item = &Point> {
        places.filter(|place| self.roles[*place] == Role::Usual).map(|place| &self.points[place])
    }

    /// The least and the greatest value in the season of `day`, in the latest earlier year that has any.
    fn earlier_season(&self, places: std::ops::Range<usize>, day: i32) -> Option<(f64, f64)> {
        let mut alike =
            self.usual_points(places).rev().filter_map(|point| Some((years_apart(day, point.day)?, point.ln_ohm)));
        let (latest, first) = alike.next()?;
        let values = alike.take_while(|(years, _)| *years == latest);
        Some(values.fold((first, first), |(least, greatest), (_, value)| (least.min(value), greatest.max(value))))
    }

    /// The level that began at the place `start` has been through the same before.
    fn level_explains(&self, jump: &Jump, start: usize) -> bool {
        let (day, size) = (self.day(jump), jump.size().abs());
        if size > FROST_FACTOR.ln() {
            return false;
        }
        let earlier = self.earlier_season(start..jump.at, day);
        if day - self.points[jump.from].day > CLOSE_DAYS {
            return match earlier {
                Some((_, greatest)) if jump.rises() => jump.after - greatest < self.large,
                Some((least, _)) => least - jump.after < self.large,
                None => size < UNSEEN_SEASON_FACTOR.ln(),
            };
        }
        if jump.rises() {
            return earlier.is_some_and(|(_, greatest)| jump.after - greatest < self.large / 2.0);
        }
        // A fall that only undoes a gradual rise ends a season, unless that rise went far beyond an earlier year's.
        let mut spell =
            self.usual_points(start..jump.at).rev().take_while(|point| day - point.day <= LONGEST_SPELL_DAYS);
        let excess = if self.may_be_frost(jump) { HARD_WINTER_FACTOR.ln() } else { self.large };
        spell.any(|point| point.ln_ohm - jump.after < self.large / 2.0)
            && earlier.map_or(self.is_within_weather(jump), |(_, greatest)| jump.before - greatest < excess)
    }
}

/// The whole years between two days, if they are in the same season of different years.
fn years_apart(day: i32, other: i32) -> Option<i32> {
    let days = f64::from(day.abs_diff(other));
    let years = (days / DAYS_PER_YEAR).round();
    (years > 0.0 && (days - years * DAYS_PER_YEAR).abs() <= SEASON_DAYS).then_some(years as i32)
}
