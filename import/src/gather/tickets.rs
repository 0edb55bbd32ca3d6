//! Making incidents of the rows of one file: one for each asset of a ticket, and one for each time down and up.

use std::collections::HashMap;

use super::incident::Incident;
use crate::lexicon::tickets::Status;
use crate::listed::Listed;

/// An incident with the row that it came from.
pub(crate) type Numbered = (u64, Incident);

/// One incident for each of the assets in a cell such as `N1, N2; N3`.
pub(super) fn for_each_asset(incident: Incident, listed: &Listed) -> Vec<Incident> {
    let split = |separators: &[char]| -> Vec<&str> {
        let parts = incident.asset.split(separators).flat_map(|part| part.split(" and "));
        parts.map(str::trim).filter(|part| !part.is_empty()).collect()
    };
    let is_code =
        |part: &&str| part.contains(char::is_numeric) && part.contains(char::is_alphabetic) && !part.contains(' ');
    let mut assets = split(&[',', ';', '\n', '&', '+', '|']);
    if !assets.iter().all(|part| is_code(part) || listed.knows(part)) || assets.len() == 1 {
        // With a slash, two sites may as well be the line between them.
        assets = split(&['/']);
        assets.retain(|_| incident.asset.matches('/').count() > 1);
        if !assets.iter().all(|part| listed.knows(part)) {
            assets.clear();
        }
    }
    if assets.len() < 2 || listed.knows(&incident.asset) {
        return vec![incident];
    }
    let made = incident.made_part();
    let of_asset = |asset: &str| Incident {
        id: made.map_or_else(|| incident.id.clone(), |rest| format!("{asset}{rest}")),
        asset: asset.into(),
        ..incident.clone()
    };
    assets.into_iter().map(of_asset).collect()
}

/// Ends each outage at its asset's next row up. `open` has the stored outages that are still going on, by asset.
/// Gives the outages, and the number of rows that neither began nor ended one.
pub(super) fn from_changes(mut rows: Vec<Numbered>, open: &HashMap<&str, &Incident>) -> (Vec<Numbered>, u64) {
    rows.sort_by(|(_, a), (_, b)| (&a.asset, a.started_at).cmp(&(&b.asset, b.started_at)));
    let (mut outages, mut idle) = (Vec::new(), 0);
    for changes in rows.chunk_by(|(_, a), (_, b)| a.asset == b.asset) {
        let (first_row, first) = &changes[0];
        let earlier = open.get(first.asset.as_str()).filter(|stored| stored.started_at < first.started_at);
        let mut down: Option<Numbered> = earlier.map(|stored| (*first_row, (*stored).clone()));
        for (row, change) in changes {
            match (change.status, down.take()) {
                (Some(Status::Open), None) => down = Some((*row, Incident { status: None, ..change.clone() })),
                (Some(Status::Closed), Some((row, outage))) => {
                    outages.push((
                        row,
                        Incident { restored_at: Some(change.started_at), status: Some(Status::Closed), ..outage },
                    ));
                }
                (_, still_down) => {
                    down = still_down;
                    idle += 1;
                }
            }
        }
        outages.extend(down);
    }
    (outages, idle)
}

/// The rows of each id, in the order of the file. A row on the same asset and at the same time as an earlier one
/// corrects it; any other is a further part of the ticket.
pub(super) fn by_ticket(rows: Vec<Numbered>) -> Vec<Vec<Numbered>> {
    let mut tickets: Vec<Vec<Numbered>> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::new();
    for (row, incident) in rows {
        let at = *places.entry(incident.id.clone()).or_insert(tickets.len());
        tickets.resize_with(tickets.len().max(at + 1), Vec::new);
        match tickets[at].iter_mut().rev().find(|(_, part)| part.asset == incident.asset && part.meets(&incident)) {
            Some((_, part)) => part.update(incident),
            None => tickets[at].push((row, incident)),
        }
    }
    tickets
}
