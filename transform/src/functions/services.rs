//! Periodic checks, readiness and buried steel.

use groundwatch_models::checks::{best_check_interval, checked_availability, operational_readiness, unseen_share};
use groundwatch_models::steel::protected_survival;
use groundwatch_models::{non_negative, positive, probability};

use super::{Body, Formula};

pub(super) const FORMULAS: &[Formula] = &[
    Formula {
        name: "checked_availability",
        arguments: &["rate_per_h", "interval_h", "check_h", "repair_h"],
        meaning: "Availability when failures stay hidden until a check, which itself takes `check_h` out of service",
        example: "checked_availability(1e-3, 48, 1, 4)",
        body: Body::Number(|_, given| {
            Ok(checked_availability(
                non_negative("rate_per_h", given[0])?,
                positive("interval_h", given[1])?,
                non_negative("check_h", given[2])?,
                non_negative("repair_h", given[3])?,
            ))
        }),
    },
    Formula {
        name: "best_check_interval",
        arguments: &["rate_per_h", "check_h"],
        meaning: "Hours between checks that give the highest `checked_availability`",
        example: "best_check_interval(1e-3, 1)",
        body: Body::Number(|_, given| {
            Ok(best_check_interval(positive("rate_per_h", given[0])?, non_negative("check_h", given[1])?))
        }),
    },
    Formula {
        name: "unseen_share",
        arguments: &["rate_per_h", "interval_h"],
        meaning: "Share of the time in which a failure lies unseen, with a check every `interval_h`",
        example: "unseen_share(0.02 / 8760, 4380)",
        body: Body::Number(|_, given| {
            Ok(unseen_share(non_negative("rate_per_h", given[0])?, non_negative("interval_h", given[1])?))
        }),
    },
    Formula {
        name: "operational_readiness",
        arguments: &["availability", "rate_per_h", "hours"],
        meaning: "Chance of being up when called on, and of staying up for `hours`",
        example: "operational_readiness(0.99992, 20e-6, 24)",
        body: Body::Number(|_, given| {
            Ok(operational_readiness(
                probability("availability", given[0])?,
                non_negative("rate_per_h", given[1])?,
                non_negative("hours", given[2])?,
            ))
        }),
    },
    Formula {
        name: "protected_survival",
        arguments: &["years", "protected_rate", "bare_rate", "protector_rate"],
        meaning: "Chance that buried steel lasts `years`, if its failure rate steps up when its one protector fails. \
                  Rates are per year",
        example: "protected_survival(30, 0.002, 0.02, 0.05)",
        body: Body::Number(|_, given| {
            Ok(protected_survival(
                non_negative("years", given[0])?,
                non_negative("protected_rate", given[1])?,
                non_negative("bare_rate", given[2])?,
                non_negative("protector_rate", given[3])?,
            ))
        }),
    },
    Formula {
        name: "soil_aggressiveness",
        arguments: &["resistivity_ohm_m", "current_a_m2"],
        meaning: "`low`, `medium` or `high`: the worse of the classes by resistivity and by cathodic current density",
        example: "soil_aggressiveness(35, 0.04)",
        body: Body::Label(|parameters, given| {
            let resistivity = positive("resistivity_ohm_m", given[0])?;
            let class =
                parameters.steel.aggressiveness(Some(resistivity), Some(non_negative("current_a_m2", given[1])?));
            Ok(class.expect("both tests are given").name())
        }),
    },
];
