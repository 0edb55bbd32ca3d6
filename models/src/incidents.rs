//! Damage to fibre lines, and the causes of incidents.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use statrs::function::gamma::gamma_lr;

/// Exact 95% limits of a Poisson mean, from the events seen.
pub fn poisson_limits(events: u64) -> (f64, f64) {
    let low = if events == 0 { 0.0 } else { gamma_quantile(events as f64, 0.025) };
    (low, gamma_quantile(events as f64 + 1.0, 0.975))
}

fn gamma_quantile(shape: f64, chance: f64) -> f64 {
    let (mut low, mut high) = (0.0, shape + 4.0 * shape.sqrt() + 4.0);
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        if gamma_lr(shape, middle) < chance { low = middle } else { high = middle }
    }
    (low + high) / 2.0
}

/// Availability of a line whose outages come at a rate per km-hour.
pub fn line_availability(rate_per_km_h: f64, length_km: f64, restore_h: f64) -> f64 {
    1.0 / (1.0 + rate_per_km_h * length_km * restore_h)
}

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
}

/// The built-in keywords. Root causes come before what they break: "lightning took out the
/// power supply" is lightning.
const KEYWORDS: &[(CauseClass, &str)] = &[
    (CauseClass::Lightning, "lightning|thunder|блискав|гроз|молни"),
    (CauseClass::Vandalism, "vandal|theft|stole|sabotag|arson|intentional attack|вандал|крадіж|краж|хищен|викраден"),
    (CauseClass::Rodents, "rodent|rat |rats |mouse|mice |squirrel|gopher|гризун|грызун|щур|крыс|миші|мыши"),
    (
        CauseClass::GroundMovement,
        "ground movement|soil movement|landslide|mudslide|subsidence|earthquake|erosion|frost heave|washout|зсув|оползен|просіданн|просадк|землетр",
    ),
    (
        CauseClass::Digging,
        "dig |digg|dug |excavat|backhoe|trench|plough|plow|drilling|construction|roadwork|road work|earthwork|землян|екскаватор|экскаватор|розкоп|раскоп",
    ),
    (
        CauseClass::Power,
        "power|mains |blackout|batter|generator|ups |rectifier|electricity|живлен|питани|електроживл|электропитан|електропостач|электроснаб",
    ),
    (
        CauseClass::Equipment,
        "equipment|hardware|software|firmware|card |module|transceiver|sfp |amplifier|router|switch |обладнан|оборудован|апарат|аппарат",
    ),
    (CauseClass::Unknown, "unknown|undetermined|n a |невідом|неизвест"),
];

impl CauseClass {
    /// Classes free text by the first keyword that starts one of its words, trying `own` first.
    ///
    /// Text that matches nothing is `Other`; text with no word in it is `Unknown`.
    pub fn of(cause: &str, own: &BTreeMap<Self, Vec<String>>) -> Self {
        let text = format!(" {} ", words(cause));
        if text.trim().is_empty() {
            return Self::Unknown;
        }
        let has = |keyword: &str| !keyword.is_empty() && text.contains(&format!(" {keyword}"));
        let own = own.iter().find(|(_, keywords)| keywords.iter().any(|keyword| has(&words(keyword))));
        let built_in = || KEYWORDS.iter().find(|(_, keywords)| keywords.split('|').any(has)).map(|(class, _)| *class);
        own.map(|(class, _)| *class).or_else(built_in).unwrap_or(Self::Other)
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
            Self::Other => "other",
            Self::Unknown => "unknown",
        }
    }
}

fn words(text: &str) -> String {
    let lower = text.to_lowercase();
    lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_limits_match_the_reference_values() {
        for (events, low, high) in [(7, 2.81436, 14.42268), (0, 0.0, 3.68888)] {
            let found = poisson_limits(events);
            assert!((found.0 - low).abs() < 5e-6 && (found.1 - high).abs() < 5e-6, "{events}: {found:?}");
        }
    }

    #[test]
    fn causes_are_classed_by_the_start_of_a_word() {
        for (cause, class) in [
            ("Excavator cut the duct", CauseClass::Digging),
            ("lightning took out the power supply", CauseClass::Lightning),
            ("ground_movement", CauseClass::GroundMovement),
            ("Пошкоджено гризунами", CauseClass::Rodents),
            ("digital cross-connect, high error rate", CauseClass::Other),
            (" - ", CauseClass::Unknown),
        ] {
            assert_eq!(CauseClass::of(cause, &BTreeMap::new()), class, "{cause}");
        }
    }

    #[test]
    fn the_users_keywords_come_first() {
        let own = BTreeMap::from([(CauseClass::Digging, vec!["Power auger".to_owned(), String::new()])]);
        assert_eq!(CauseClass::of("hit by a power-auger", &own), CauseClass::Digging);
        assert_eq!(CauseClass::of("power cut", &own), CauseClass::Power);
    }
}
