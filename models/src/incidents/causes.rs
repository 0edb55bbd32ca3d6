//! What the free text of a cause says.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::{LogParameters, keywords};

/// What broke an asset, as far as it chooses the remedy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CauseClass {
    Digging,
    Vandalism,
    Lightning,
    #[serde(rename = "ground movement", alias = "ground_movement")]
    GroundMovement,
    Rodents,
    Power,
    Equipment,
    Other,
    Unknown,
    Storm,
    Trees,
    Animals,
    Vehicle,
    Fire,
}

impl CauseClass {
    /// Classes free text by its keywords, trying `own` first. Those match the start of a word.
    ///
    /// Text that matches nothing is `Other`; text with no word in it is `Unknown`.
    pub fn of(cause: &str, own: &BTreeMap<Self, Vec<String>>) -> Self {
        static BUILT_IN: LazyLock<Vec<(CauseClass, Keywords)>> =
            LazyLock::new(|| keywords::CLASSES.iter().map(|(class, list)| (*class, Keywords::listed(list))).collect());
        let text = Text::new(cause);
        if text.0.trim().is_empty() {
            return Self::Unknown;
        }
        let own = own.iter().find(|(_, stems)| text.has(&Keywords::stems(stems))).map(|(class, _)| *class);
        let built_in = || BUILT_IN.iter().find(|(_, keywords)| text.has(keywords)).map(|(class, _)| *class);
        own.or_else(built_in).unwrap_or(Self::Other)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Digging => "digging",
            Self::Vandalism => "vandalism",
            Self::Lightning => "lightning",
            Self::GroundMovement => "ground movement",
            Self::Rodents => "rodents",
            Self::Power => "power",
            Self::Equipment => "equipment",
            Self::Storm => "storm",
            Self::Trees => "trees",
            Self::Animals => "animals",
            Self::Vehicle => "vehicle",
            Self::Fire => "fire",
            Self::Other => "other",
            Self::Unknown => "unknown",
        }
    }

    /// Whether it tells one damage from another.
    pub(super) fn is_known(self) -> bool {
        !matches!(self, Self::Other | Self::Unknown)
    }
}

/// Whether a cause says that the outage was planned work. A doubtful text does not, since planned work is excused.
pub fn is_planned(cause: &str, parameters: &LogParameters) -> bool {
    use keywords::{CIRCUMSTANCES, HARM, PLANNED, PLANNED_ALONE, UNPLANNED};
    static BUILT_IN: LazyLock<[Keywords; 5]> =
        LazyLock::new(|| [PLANNED, PLANNED_ALONE, UNPLANNED, CIRCUMSTANCES, HARM].map(Keywords::listed));
    let [planned, planned_alone, unplanned, circumstances, harm] = &*BUILT_IN;

    let text = Text::new(cause);
    if text.has(&Keywords::stems(&parameters.unplanned_words)) {
        return false;
    }
    if text.has(&Keywords::stems(&parameters.planned_words)) || planned_alone.0.contains(&text.0) {
        return true;
    }
    let Some(planned_at) = text.find(planned) else { return false };
    let is_circumstance = text.find(circumstances).is_some_and(|at| at < planned_at);
    let is_outsiders_harm =
        text.has(harm) && matches!(CauseClass::of(cause, &BTreeMap::new()), CauseClass::Digging | CauseClass::Vehicle);
    !(text.has(unplanned) || is_circumstance || is_outsiders_harm)
}

/// Words in lower case, with one space before and after each.
struct Text(String);

impl Text {
    fn new(text: &str) -> Self {
        Self(format!(" {} ", words(text)))
    }

    /// Where the first of the keywords stands that no negation precedes.
    fn find(&self, keywords: &Keywords) -> Option<usize> {
        let is_affirmed = |at: &usize| !keywords::NEGATIONS.contains(&self.0[..*at].rsplit(' ').next().unwrap_or(""));
        let starts = self.0.match_indices(' ').map(|(at, _)| at);
        starts.filter(is_affirmed).find(|&at| keywords.0.iter().any(|keyword| self.0[at..].starts_with(keyword)))
    }

    fn has(&self, keywords: &Keywords) -> bool {
        self.find(keywords).is_some()
    }
}

/// Each has a space before it, and one after it unless it is a stem.
struct Keywords(Vec<String>);

impl Keywords {
    fn listed(list: &str) -> Self {
        let pattern = |keyword: &str| format!(" {}{}", words(keyword), if keyword.ends_with('*') { "" } else { " " });
        Self(list.split(',').map(pattern).collect())
    }

    fn stems(stems: &[String]) -> Self {
        Self(stems.iter().map(|stem| format!(" {}", words(stem))).filter(|stem| stem != " ").collect())
    }
}

fn words(text: &str) -> String {
    let lower = text.to_lowercase();
    lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::CauseClass::*;
    use super::*;

    #[test]
    fn causes_are_classed_by_their_root() {
        for (class, causes) in [
            (Digging, "Excavator cut the duct|Not lightning: a backhoe|Baggerschaden"),
            (Lightning, "lightning took out the power supply|Thunderstorm"),
            (GroundMovement, "ground_movement|Rock slide after heavy rain"),
            (Rodents, "Пошкоджено гризунами|Squirrel chew"),
            (Storm, "High winds brought the pole down|severe weather|Flooded manhole|Ожеледь"),
            (Trees, "Storm blew a tree onto the span|Vegetation|Падение дерева"),
            (Animals, "Woodpecker holes|Ants in the cabinet"),
            (Vehicle, "Car hit the pole|Ship's anchor|ДТП"),
            (Fire, "Wildfire|Cabinet on fire, power lost"),
            (Power, "No power|Load shedding|Mains failure, cause unknown"),
            (Equipment, "Broadcast storm|Spanning-tree loop|Low optical power|Line card|Firewall firmware"),
            (Other, "digital cross-connect, high error rate|Windows update|Branch office|Firewall rule|Fibre cut"),
            (Unknown, " - |N/A|Still investigating|No fault found|Причина не встановлена"),
        ] {
            for cause in causes.split('|') {
                assert_eq!(CauseClass::of(cause, &BTreeMap::new()), class, "{cause}");
            }
        }
    }

    #[test]
    fn the_users_keywords_come_first() {
        let own = BTreeMap::from([(Digging, vec!["Power spade".to_owned(), String::new()])]);
        assert_eq!(CauseClass::of("hit by power-spades", &own), Digging);
        assert_eq!(CauseClass::of("power cut", &own), Power);
    }

    #[test]
    fn only_a_cause_that_says_so_is_planned() {
        let planned = "Planned equipment replacement|Scheduled maintenance|Maintenance|Software upgrade (planned)\
            |Planned replacement of damaged cable|Planned relocation for road construction|Планові роботи";
        let unplanned = "Unplanned outage|Not planned|un-scheduled work|Emergency maintenance|Poor maintenance\
            |Planned work overran|Cut during scheduled maintenance|Scheduled roadworks cut the cable\
            |Card failed, replacement scheduled|Позапланові роботи|Внеплановые работы|Plant failure|";
        let mut parameters = LogParameters::default();
        for (causes, expected) in [(planned, true), (unplanned, false)] {
            for cause in causes.split('|') {
                assert_eq!(is_planned(cause, &parameters), expected, "{cause}");
            }
        }
        parameters.planned_words = vec!["CHG".into()];
        parameters.unplanned_words = vec!["utility".into()];
        assert!(is_planned("chg0042", &parameters) && !is_planned("Planned utility outage", &parameters));
    }
}
