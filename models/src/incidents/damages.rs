//! From the outage tickets of one asset to its damages and their downtime.

use std::ops::Range;

use chrono::{DateTime, Utc};

use super::{CauseClass, LogParameters};

/// An outage as one row of the log tells it.
#[derive(Debug, Clone)]
pub struct Ticket {
    /// Empty if its duration is unknown.
    pub down: Range<DateTime<Utc>>,
    pub class: CauseClass,
}

/// Groups tickets, which are in order of their starts, into damages. Each damage is the places of its tickets.
pub fn group(tickets: &[Ticket], parameters: &LogParameters) -> Vec<Vec<usize>> {
    let mut damages: Vec<Vec<usize>> = Vec::new();
    let mut known_causes: Vec<Option<CauseClass>> = Vec::new();
    // The tickets that a later one may yet overlap or touch, each with its damage.
    let mut running: Vec<(&Ticket, usize)> = Vec::new();
    for (place, ticket) in tickets.iter().enumerate() {
        let start = ticket.down.start;
        let cause = Some(ticket.class).filter(|class| class.is_known());
        running.retain(|(earlier, _)| earlier.down.end >= start);
        let same = running.iter().rev().find(|(earlier, damage)| {
            let hours_apart = (start - earlier.down.start).as_seconds_f64() / 3600.0;
            let causes_agree = known_causes[*damage].zip(cause).is_none_or(|(first, second)| first == second);
            causes_agree && (earlier.down.end == start || hours_apart <= parameters.same_damage_h)
        });
        let damage = same.map_or(damages.len(), |(_, damage)| *damage);
        if damage == damages.len() {
            damages.push(Vec::new());
            known_causes.push(None);
        }
        damages[damage].push(place);
        known_causes[damage] = known_causes[damage].or(cause);
        running.push((ticket, damage));
    }
    damages
}

/// Which of a damage's tickets gives its cause: the first with a known class, else the first that states any.
pub fn telling(classes: impl Iterator<Item = CauseClass>) -> Option<usize> {
    let ranked = classes.enumerate().min_by_key(|(_, class)| (!class.is_known(), *class == CauseClass::Unknown));
    ranked.map(|(place, _)| place)
}

/// Gives each moment of downtime to the latest damage under way, so that none counts twice and a ticket that was
/// closed late takes nothing from the cuts within it. The damages are in order of their starts, and so are the pieces.
pub fn share_downtime<T: Ord + Copy>(damages: &[Range<T>]) -> Vec<(usize, Range<T>)> {
    let mut pieces = Vec::new();
    let mut under_way = Vec::new();
    for (place, damage) in damages.iter().enumerate() {
        under_way.push(place);
        let next_start = damages.get(place + 1).map(|next| next.start);
        let mut now = damage.start;
        while let Some(&latest) = under_way.last() {
            let end = damages[latest].end;
            let until = next_start.map_or(end, |next| next.min(end));
            if now < until {
                pieces.push((latest, now..until));
                now = until;
            }
            if until < end {
                break;
            }
            under_way.pop();
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use chrono::TimeDelta;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::CauseClass::{Digging, Fire, Other, Unknown};
    use super::*;

    fn grouped(tickets: &[(i64, i64, CauseClass)]) -> Vec<Vec<usize>> {
        let hour = |hours| DateTime::UNIX_EPOCH + TimeDelta::hours(hours);
        let tickets: Vec<_> =
            tickets.iter().map(|&(start, end, class)| Ticket { down: hour(start)..hour(end), class }).collect();
        group(&tickets, &LogParameters::default())
    }

    #[test]
    fn tickets_are_one_damage_unless_far_apart_or_of_different_causes() {
        assert_eq!(grouped(&[(0, 99, Digging), (24, 30, Digging), (60, 62, Digging)]), [vec![0, 1], vec![2]]);
        assert_eq!(grouped(&[(0, 50, Digging), (50, 60, Other), (61, 62, Digging)]), [vec![0, 1], vec![2]]);
        assert_eq!(
            grouped(&[(0, 9, Unknown), (1, 9, Digging), (2, 9, Fire), (3, 9, Digging)]),
            [vec![0, 1, 3], vec![2]]
        );
        assert_eq!(telling([Unknown, Other, Fire, Digging].into_iter()), Some(2));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn each_hour_down_goes_to_the_latest_damage(mut given in prop::collection::vec((0..30_u8, 0..20_u8), 0..8)) {
            given.sort_by_key(|(start, _)| *start);
            let damages: Vec<_> = given.iter().map(|&(start, length)| start..start + length).collect();
            let pieces = share_downtime(&damages);
            for hour in 0..50 {
                let owners: Vec<_> = pieces.iter().filter(|piece| piece.1.contains(&hour)).map(|piece| piece.0).collect();
                prop_assert_eq!(owners, Vec::from_iter(damages.iter().rposition(|damage| damage.contains(&hour))));
            }
        }
    }
}
