//! Soil columns that carry their depth in their name, such as `SOIL_TEMP_5_DAILY`, `VWC_25` and `SOILEC10CM`.

use std::sync::LazyLock;

use groundwatch_schemas::{Value, tables};
use groundwatch_values::unit::{self, Dimension, tidy};
use regex::Regex;

use crate::header::Headers;
use crate::target::{Source, Target};

/// A smaller number with no unit counts probes, or inches, rather than centimetres.
const LEAST_BARE_DEPTH_CM: f64 = 5.0;

/// Campbell's programs name a column after the probe's model.
const PROBE_MODELS: [f64; 6] = [107.0, 108.0, 109.0, 616.0, 650.0, 655.0];

static NAME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x)^(?:avg|mean)?
        (?:(?<temp_c>soil(?:temperature|temp|tmp|t)c?|tsoil|st|ts|температура(?:ґрунту|грунту|почвы|грунта))
          |(?<moisture>soil(?:moisture|moist|vwc|wc)|vwc|swc|sm|вологість(?:ґрунту|грунту)|влажность(?:почвы|грунта))
          |(?<resistivity_ohm_m>soilec|bulkec|ec))
        (?:avg|at)?(?<top>[0-9]+(?:\.[0-9]+)?)(?:to(?<bottom>[0-9]+))?(?<unit>cm|mm|inch|in|см|м|m)??
        (?:avg[0-9]*|mean|daily|smp)?$";
    Regex::new(pattern).expect("the pattern is valid")
});

/// Keeps `SWC_1_1_1`, which numbers a probe's place, from reading as 111 cm.
static BETWEEN_DIGITS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"([0-9])[-_ ,]+([0-9])").expect("the pattern is valid"));

struct Probe {
    column: &'static str,
    cell: usize,
    /// `None` where the number in the name need not be a depth.
    depth_m: Option<f64>,
}

fn probe(cell: usize, headers: &Headers) -> Option<Probe> {
    let header = &headers[cell];
    let is_unit = |remark: &&String| !remark.starts_with(|c: char| c.is_ascii_digit());
    let name = match header.remark.as_ref().filter(is_unit) {
        Some(remark) => header.text.rsplit_once(remark.as_str())?.0,
        None => &header.text,
    };
    let name: String = BETWEEN_DIGITS
        .replace_all(name, "${1}x${2}")
        .to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric() || *c == '.')
        .collect();
    let parts = NAME.captures(&name)?;
    let column = ["temp_c", "moisture", "resistivity_ohm_m"].into_iter().find(|name| parts.name(name).is_some())?;
    let top: f64 = parts["top"].parse().ok()?;
    let middle = (top + parts.name("bottom").map_or(Some(top), |bottom| bottom.as_str().parse().ok())?) / 2.0;
    let depth_m = match parts.name("unit") {
        Some(unit) => {
            unit::find(Dimension::Length, unit.as_str())?.convert(middle, unit::find(Dimension::Length, "m")?)
        }
        None => (middle >= LEAST_BARE_DEPTH_CM && !PROBE_MODELS.contains(&middle)).then(|| tidy(middle / 100.0)),
    };
    Some(Probe { column, cell, depth_m })
}

/// One target for each depth, with the station and time of `main`.
pub(super) fn targets(main: &Target, headers: &Headers, notes: &mut Vec<String>) -> Vec<Target> {
    let is_free = |cell: &usize| !main.cells().any(|used| used == *cell);
    let numbered = |cell: &usize| headers[*cell].whole.contains(|c: char| c.is_ascii_digit());
    let mut probes: Vec<_> =
        (0..headers.len()).filter(numbered).filter(is_free).filter_map(|cell| probe(cell, headers)).collect();
    let doubtful: Vec<_> = probes.iter().filter(|probe| probe.depth_m.is_none()).map(|probe| probe.column).collect();
    if !doubtful.is_empty() {
        probes.retain(|probe| !doubtful.contains(&probe.column));
        notes.push(
            "soil columns whose numbers need not be depths in cm were left out; load each with \
             `import soil_probes --map COLUMN=HEADER --set depth_m=DEPTH`"
                .into(),
        );
    }
    let mut depths: Vec<_> = probes.iter().filter_map(|probe| probe.depth_m).collect();
    depths.sort_by(f64::total_cmp);
    depths.dedup();
    let at_depth = |depth_m: f64| {
        let mut target = Target { is_probe: true, ..Target::new(&tables::SOIL_PROBES) };
        for name in ["station_id", "ts"] {
            target.add(name, main.field(name).map(|field| field.source.clone()));
        }
        target.add("depth_m", Source::fixed(Value::Float(depth_m)));
        for probe in probes.iter().filter(|probe| probe.depth_m == Some(depth_m)) {
            target.offer(probe.column, Source::Cell(probe.cell));
        }
        target.usually_in("resistivity_ohm_m", "dS/m");
        target
    };
    depths.into_iter().map(at_depth).collect()
}
