//! Buried steel with partial records, spotless surveys and recorded failures. The fixtures are synthetic.

use serde_json::{Value, json};

use crate::support::{Site, assert_near};

#[test]
fn what_was_recorded_sets_each_sections_life_and_class() {
    let site = Site::with_settings("[model.steel]\ndefect_limit_per_km = 20");
    site.import("pipe_sections", include_str!("../../fixtures/steel/pipe_sections.csv"));
    site.import("coating_surveys", include_str!("../../fixtures/steel/coating_surveys.csv"));
    site.ok(&["run", "--from", "2025-12-01", "--as-of", "2026-01-01"]);
    let rows = site.sql("SELECT * FROM pipe_reliability");
    let section = |id: &str| -> &Value { rows.iter().find(|row| row["section_id"] == id).unwrap() };

    // 3 defects in five years reach 20 a third of the way through 2018, however much of the record is at hand.
    for (id, unrecorded) in [("old_full", 0.0), ("old_last3", 15.0), ("old_last2", 18.0)] {
        let row = section(id);
        assert!(row["limit_on"].as_str().unwrap().starts_with("2018-05-0"), "{row}");
        assert_eq!((&row["fault_class"], &row["protection_lost_on"]), (&json!(1), &row["limit_on"]));
        assert_near(&row["unrecorded_defects_per_km"], unrecorded, 0.02);
    }

    // The coating with a few defects lasts 200 years: (1 − e^−0.4) / 0.002 + e^−0.4 / 0.02.
    let (few, perfect) = (section("few_defects"), section("perfect"));
    assert_near(&few["mean_life_years"], 198.36, 0.05);
    for figure in ["mean_life_years", "survival", "horizon_survival"] {
        assert!(perfect[figure].as_f64() >= few[figure].as_f64(), "{figure}: {perfect}");
    }

    let burst = section("burst");
    assert_near(&burst["mean_life_years"], 20.41, 0.01);
    assert_near(&burst["survival"], 0.0, 0.0);
    assert_eq!(json!([burst["life_basis"], burst["failed_on"]]), json!(["recorded", "2025-06-01"]));
    for (id, class) in [("class2_nocp", 2), ("cp_dead", 1), ("burst", 3)] {
        assert_eq!(json!([section(id)["fault_class"], section(id)["lacks_cathodic"]]), json!([class, true]), "{id}");
    }
}
