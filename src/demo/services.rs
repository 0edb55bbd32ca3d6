//! Synthetic channels, routes and buried steel on the demo's rings, and the example site under stress.

use chrono::Months;
use groundwatch_studies::stress::{self, Overrides};

use super::{Ring, today};

const SITE: &str = include_str!("../../data/stress/exchange.toml");

/// Each table's name and CSV text.
pub(super) fn files(rings: &[Ring]) -> Vec<(&'static str, String)> {
    let mut channels = String::from("channel_id,from_node,to_node,norm,customer\n");
    let mut routes = String::from(
        "route_id,path,check_interval_h,check_h,arrival_rate_per_s,service_rate_per_s,queue_capacity,deadline_s\n",
    );
    let mut sections = String::from(
        "section_id,region,installed_on,protected_rate_per_year,bare_rate_per_year,coating_rate_per_year,\
         cathodic_rate_per_year,soil_resistivity_ohm_m,built_up,defect_limit_per_km\n",
    );
    let mut surveys = String::from("section_id,surveyed_on,defects_per_km\n");
    // Check interval; then a section's cathodic rate, soil resistivity, defects a survey, and months since the last.
    let variants = [(24, "", 80, 1.0, 30), (168, "0.04", 35, 2.2, 57), (720, "", 15, 3.5, 1)];
    for (index, (ring, variant)) in rings.iter().zip(variants.into_iter().cycle()).enumerate() {
        let (interval_h, cathodic_rate, resistivity, defects, months_since) = variant;
        let (Ring { region, nodes, lines }, next) = (ring, &rings[(index + 1) % rings.len()]);
        channels += &format!("{region}-voice,{},{},0.999,Example Voice\n", nodes[0], nodes[nodes.len() / 2]);
        channels += &format!("{region}-{}-data,{},{},0.99,Example Bank\n", next.region, nodes[1], next.nodes[2]);

        let path = [&nodes[0], &lines[0], &nodes[1], &lines[1], &nodes[2]].map(String::as_str).join(" > ");
        routes += &format!("{region}-standby,{path},{interval_h},0.5,600,1000,16,0.02\n");

        let surveys_ago = |count: u32| today() - Months::new(months_since + 60 * count);
        let (id, laid_on) = (format!("{region}-armour"), surveys_ago(4));
        sections +=
            &format!("{id},{region},{laid_on},0.002,0.02,0.05,{cathodic_rate},{resistivity},{},12\n", index == 1);
        for (count, scatter) in (0..4).zip([0.2, -0.3, 0.3, -0.2]) {
            surveys += &format!("{id},{},{:.1}\n", surveys_ago(count), defects + scatter);
        }
    }
    vec![("channels", channels), ("routes", routes), ("pipe_sections", sections), ("coating_surveys", surveys)]
}

pub(super) fn stress_summary() -> anyhow::Result<String> {
    let site = stress::run(SITE, Overrides::default())?.outcome.site;
    Ok(format!(
        "Under a year of surges, the {} modules of data/stress/exchange.toml have {:.1} failures on average,\n\
         an availability of {:.5}, and need {} spares.",
        site.modules, site.expected_failures.value, site.availability.value, site.spares.value
    ))
}
