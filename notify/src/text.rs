//! Alarms in plain words, within the size that a receiver takes.

use std::collections::BTreeMap;

use crate::{Alarm, Kind, State};

/// Room for the subject, the headings and the last line of a short list.
const FRAME_BYTES: usize = 1100;
/// A storm that would fill more messages than this gets one, which counts the sites that it cannot name.
const MOST_MESSAGES: usize = 10;
/// More alarms than this are listed by kind, where a message's size is limited.
const MOST_LINES: usize = 20;

/// Text on one line, so that a name cannot start a header or pass for another alarm.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
}

/// The start of `text` in at most `limit_bytes`, marked if it was cut.
pub(crate) fn clipped(text: &str, limit_bytes: usize) -> String {
    if text.len() <= limit_bytes {
        return text.into();
    }
    format!("{}…", &text[..text.floor_char_boundary(limit_bytes - '…'.len_utf8())])
}

/// Such as `Hilltop (N-017)`.
pub(crate) fn site(alarm: &Alarm) -> String {
    one_line(&match &alarm.name {
        Some(name) if *name != alarm.node_id => format!("{} ({})", clipped(name, 120), alarm.node_id),
        _ => alarm.node_id.clone(),
    })
}

pub(crate) fn subject(alarms: &[Alarm]) -> String {
    if let [alarm] = alarms {
        return format!("groundwatch: {} {} at {}", alarm.kind.name(), alarm.state.name(), site(alarm));
    }
    let raised = alarms.iter().filter(|alarm| alarm.state == State::Raised).count();
    format!("groundwatch: {} alarms, {raised} raised and {} cleared", alarms.len(), alarms.len() - raised)
}

/// A line for each alarm, in order.
pub(crate) fn lines(alarms: &[Alarm]) -> String {
    let line = |alarm: &Alarm| {
        let region = alarm.region.as_ref().map(|region| format!(", {region}")).unwrap_or_default();
        let (ts, kind, state) = (alarm.ts.format("%Y-%m-%d %H:%M:%S UTC"), alarm.kind.name(), alarm.state.name());
        one_line(&format!("{ts} {}{region}: {kind} {state}: {}", site(alarm), alarm.message))
    };
    alarms.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// How many of the first `alarms` go into the next message.
pub(crate) fn batch_len(alarms: &[Alarm], limit_bytes: usize) -> usize {
    let room = limit_bytes - FRAME_BYTES;
    let (mut bytes, mut fitting) = (0, 0);
    for alarm in alarms {
        bytes += site(alarm).len() + ", ".len();
        fitting += usize::from(bytes <= room);
        if bytes > MOST_MESSAGES * room {
            return alarms.len();
        }
    }
    fitting.max(1).min(alarms.len())
}

/// The subject and the alarms, in at most `limit_bytes`.
pub(crate) fn chat(alarms: &[Alarm], limit_bytes: usize) -> String {
    let detailed = (alarms.len() <= MOST_LINES).then(|| format!("{}\n{}", subject(alarms), lines(alarms)));
    let text = detailed.filter(|text| text.len() <= limit_bytes);
    text.unwrap_or_else(|| format!("{}\n{}", subject(alarms), by_kind(alarms, limit_bytes - FRAME_BYTES)))
}

/// The sites under each kind and its latest state. The most urgent are named first, while there is room.
fn by_kind(alarms: &[Alarm], mut room: usize) -> String {
    let mut latest: BTreeMap<(Kind, &str), (&Alarm, bool)> = BTreeMap::new();
    for alarm in alarms {
        let entry = latest.entry((alarm.kind, &alarm.node_id)).or_insert((alarm, false));
        *entry = (alarm, entry.1 || alarm.state == State::Raised);
    }
    let mut groups: BTreeMap<(State, Kind, bool), Vec<&Alarm>> = BTreeMap::new();
    for (alarm, was_raised) in latest.into_values() {
        groups.entry((alarm.state, alarm.kind, was_raised)).or_default().push(alarm);
    }
    let (mut lines, mut is_cut) = (Vec::new(), false);
    for ((state, kind, was_raised), alarms) in groups {
        let mut sites = Vec::new();
        for site in alarms.iter().map(|alarm| site(alarm)) {
            let Some(left) = room.checked_sub(site.len() + ", ".len()) else { break };
            room = left;
            sites.push(site);
        }
        if sites.len() < alarms.len() {
            is_cut = true;
            sites.push(format!("{} more", alarms.len() - sites.len()));
        }
        let state = if state == State::Cleared && was_raised { "raised, then cleared" } else { state.name() };
        lines.push(format!("{} {state}: {}", kind.name(), sites.join(", ")));
    }
    lines.extend(is_cut.then(|| "The table `alarms` lists them all.".into()));
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn alarm(id: &str, kind: Kind, state: State) -> Alarm {
        Alarm::new(id.into(), kind, state, chrono::DateTime::UNIX_EPOCH, 4.0, "words".into())
    }

    fn silent(count: usize) -> Vec<Alarm> {
        (0..count).map(|number| alarm(&format!("N{number:05}"), Kind::Silent, State::Raised)).collect()
    }

    #[test]
    fn a_name_stays_on_its_line() {
        let named = Alarm { name: Some("Hill\r\nBcc: x".into()), ..alarm("N1", Kind::OpenCircuit, State::Raised) };
        assert_eq!(
            chat(&[named], 4000),
            "groundwatch: open_circuit raised at Hill  Bcc: x (N1)\n\
             1970-01-01 00:00:00 UTC Hill  Bcc: x (N1): open_circuit raised: words"
        );
    }

    #[test]
    fn a_storm_names_every_site_in_few_messages() {
        let alarms = silent(1000);
        let (mut rest, mut messages) = (alarms.as_slice(), Vec::new());
        while !rest.is_empty() {
            let (batch, later) = rest.split_at(batch_len(rest, 4000));
            messages.push(chat(batch, 4000));
            rest = later;
        }
        assert!(messages.len() == 3 && messages.iter().all(|message| message.len() <= 4000));
        assert!(alarms.iter().all(|alarm| messages.iter().any(|message| message.contains(&alarm.node_id))));
    }

    #[test]
    fn a_huge_storm_is_one_message_that_names_the_urgent_and_tells_the_latest_state() {
        let mut alarms = silent(20_000);
        alarms.extend([State::Raised, State::Cleared].map(|state| alarm("mended", Kind::OpenCircuit, state)));
        alarms.push(alarm("broken", Kind::OpenCircuit, State::Raised));
        assert_eq!(batch_len(&alarms, 4000), alarms.len());
        let message = chat(&alarms, 4000);
        assert!(message.len() <= 4000 && message.contains("\nopen_circuit raised: broken\n"), "{message}");
        assert!(message.contains("\nopen_circuit raised, then cleared: "), "{message}");
    }
}
