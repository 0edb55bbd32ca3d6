//! Making the plan for one table of a file.

use groundwatch_schemas::{Column, Kind, Role, Value, tables};
use groundwatch_values::zone::Zone;

use super::draft::Draft;
use super::tickets::{LogKind, Sieve};
use super::{assets, companions, outages, probes, readings, signs, survey, tickets, units};
use crate::calendar::Calendar;
use crate::error::{Refusal, Result, quoted};
use crate::header::Headers;
use crate::layout::{Furniture, Layout};
use crate::naming::{Request, lacking};
use crate::profile::Profile;
use crate::source::{Input, Record};
use crate::target::{Field, Source, Target};

pub(crate) struct Plan {
    /// Never empty.
    pub(crate) targets: Vec<Target>,
    pub(crate) furniture: Furniture,
    pub(crate) calendar: Calendar,
    pub(crate) sieve: Sieve,
    /// One row says that an asset went down, and a later one that it came up.
    pub(crate) is_of_changes: bool,
    /// The cell that names a pit. A second target then reads the site's combined reading.
    pub(crate) pit: Option<usize>,
    /// The cells that nothing reads.
    pub(crate) ignored: Vec<usize>,
    spill_watch: Vec<usize>,
    pub(crate) notes: Vec<String>,
}

impl Plan {
    pub(crate) fn make(request: &Request, layout: &Layout, input: &Input) -> Result<Self> {
        let mut target = request.named(&layout.headers, layout.is_nested());
        if let Some(line) = layout.toa5_line() {
            // In Campbell's programs a bare `T` is a soil probe's.
            let is_bare_t =
                |field: &Field| field.source.cells().iter().any(|at| layout.headers[*at].plain_name() == "t");
            target.fields.retain(|field| !is_bare_t(field) || request.is_given(field.column.name));
            let station = Some(line.cell(1)).filter(|name| !name.is_empty());
            target.offer("station_id", station.map(|name| Source::fixed(Value::Text(name.into()))));
        }
        let is_series = target.table.position("ts").is_some();
        let profile = Profile::of(layout, input, &Furniture::new(layout, &target), is_series)?;
        let mut draft =
            Draft { request, layout, profile: &profile, target, reserved: Vec::new(), notes: layout.notes.clone() };

        let (mut kind, mut pits, mut times) = (LogKind::default(), None, None);
        if request.is_for(&tables::INCIDENTS) {
            let found = outages::settle(&mut draft)?;
            draft.reserved.extend(found.duration);
            assets::settle_id(&mut draft, "asset_id")?;
            kind = tickets::settle(&mut draft, &found)?;
            times = Some(found);
        } else if layout.view.is_declared() {
            tracing::debug!("the columns of {} are known, so none is guessed", layout.view.describe());
        } else if request.is_for(&tables::NODES) || request.is_for(&tables::LINES) {
            assets::settle_list(&mut draft)?;
        } else if is_series {
            pits = readings::settle(&mut draft)?;
        } else if request.table.columns[0].name == "node_id" {
            assets::settle_id(&mut draft, "node_id")?;
        }
        request.complete(&mut draft.target, &layout.headers);
        translate(&mut draft)?;
        companions::units(&mut draft);
        let column_zone = companions::zone(&mut draft)?;

        let mut targets = targets(&mut draft)?;
        if let Some(times) = &times {
            signs::check_starts(&draft, times)?;
            if !kind.is_of_changes {
                signs::check_ends(&draft, times)?;
            }
        }
        if let Some(cell) = pits.and_then(|pits| pits.combined) {
            let mut combined = Target { is_probe: true, ..draft.target.clone() };
            combined.fields.retain(|field| field.column.role == Role::Key);
            combined.add("resistance_ohm", Source::Cell(cell));
            targets.push(combined);
        }
        let used: Vec<_> = targets.iter().flat_map(Target::cells).collect();
        let ignored = draft.free().into_iter().filter(|cell| !used.contains(cell)).collect();
        let spill_watch = signs::spill_watch(&draft);
        let Draft { target, mut notes, .. } = draft;

        for field in targets.iter_mut().flat_map(|target| &mut target.fields) {
            units::decide(field, layout, request.options, &mut notes)?;
            if matches!(field.column.kind, Kind::Time | Kind::Date) {
                field.zone = stated_zone(field, layout).or(column_zone).unwrap_or(request.options.local_zone());
            }
            field.may_be_blank = !layout.steps.are_none()
                || field.source.cells().iter().all(|cell| layout.headers[*cell].text != field.column.name);
        }
        let furniture = Furniture::new(layout, &target);
        let calendar = survey::survey(&mut targets, layout, input, &furniture, &profile, request.options, &mut notes)?;
        for target in &mut targets {
            // An id is made as soon as its parts are known, so that a row refused later still takes its number.
            let start = target.table.position("started_at").unwrap_or(0);
            target.fields.sort_by_key(|field| match field.source {
                Source::MadeId => (start, 1),
                _ => (field.index, 0),
            });
        }
        let LogKind { sieve, is_of_changes } = kind;
        let pit = pits.map(|pits| pits.name);
        Ok(Self { targets, furniture, calendar, sieve, is_of_changes, pit, ignored, spill_watch, notes })
    }

    /// The monitoring or ticket system that a log comes from, if its headers give that away.
    pub(crate) fn system(&self, headers: &Headers) -> Option<&'static str> {
        let systems: [(_, &[&[&str]]); 3] = [
            ("Zabbix problems", &[&["host"], &["time"], &["problem", "recoverytime"]]),
            ("Jira export", &[&["issuekey", "key"], &["created", "fieldscreated"]]),
            ("ServiceNow export", &[&["number", "sysid"], &["openedat", "cmdbci", "configurationitem"]]),
        ];
        let is_log = self.targets[0].table.name == tables::INCIDENTS.name;
        systems
            .into_iter()
            .find(|(_, names)| is_log && names.iter().all(|names| headers.has(names)))
            .map(|(name, _)| name)
    }

    /// Whether a row has to be looked at before it is converted.
    pub(crate) fn watches_rows(&self) -> bool {
        !self.sieve.is_idle() || !self.spill_watch.is_empty() || self.pit.is_some()
    }

    /// Says why a row's cells cannot be trusted to stand under their headers.
    pub(crate) fn spill(&self, row: &Record, layout: &Layout) -> Option<String> {
        self.furniture.slipped(row).or_else(|| {
            let cell = *self.spill_watch.iter().find(|cell| signs::has_spilled(row, **cell))?;
            let [number, next] = [cell, cell + 1].map(|cell| quoted(&layout.headers[cell].text));
            let (whole, fraction) = (row.cell(cell), row.cell(cell + 1));
            Some(format!(
                "{whole},{fraction} seems to have spilled from {number} into {next}; a decimal comma needs quotes"
            ))
        })
    }
}

/// The draft's own target, and one for each depth at which it has soil probes.
fn targets(draft: &mut Draft) -> Result<Vec<Target>> {
    let main = &draft.target;
    let is_wide = draft.request.is_for(&tables::SOIL_PROBES) && main.field("depth_m").is_none();
    let mut targets = match is_wide || draft.request.is_for(&tables::WEATHER) {
        true => probes::targets(main, &draft.layout.headers, &mut draft.notes),
        false => Vec::new(),
    };
    let refusal = |columns: &[&Column]| lacking(columns, &draft.layout.headers, &|column| draft.fitting(column));
    let missing = targets.first().unwrap_or(main).missing();
    if !missing.is_empty() {
        return Err(refusal(&missing));
    }
    if !is_wide {
        targets.insert(0, main.clone());
    }
    let is_reading = |field: &Field| match main.table.position("resistance_ohm") {
        Some(_) => matches!(field.column.name, "resistance_ohm" | "open_circuit"),
        None => field.column.role != Role::Key,
    };
    targets.retain(|target| !target.is_series() || target.fields.iter().any(is_reading));
    if targets.is_empty() {
        return Err(refusal(&[&main.table.columns[main.table.key().len()]]));
    }
    Ok(targets)
}

/// Gives each field the translations of `--value`, which names its column or its header.
fn translate(draft: &mut Draft) -> Result<()> {
    let request = draft.request;
    for translation in &request.rules.translations {
        let name = translation.column.as_str();
        let has_word =
            |cell: &usize| draft.column(*cell).words.iter().any(|word| word.to_lowercase() == translation.from);
        if draft.target.field(name).is_none() {
            let cell = draft.free().into_iter().find(has_word).or_else(|| draft.cells().find(has_word));
            draft.target.add(name, cell.map(Source::Cell));
        }
        let is_column = draft.target.table.position(name).is_some();
        let cells = draft.layout.headers.meant_by(name).filter(|_| !is_column);
        let is_meant = |field: &&mut Field| match field.source {
            Source::AfterStart { .. } => false,
            _ => field.column.name == name || Some(field.source.cells()) == cells,
        };
        let mut fields = draft.target.fields.iter_mut().filter(is_meant).peekable();
        // Tonight's export may lack the word, but not the column.
        if fields.peek().is_none() && !is_column {
            let remedy = "Name a column of the table in --value, and if need be give it its header with --map.";
            return Err(Refusal::new(format!("has no header {} that fills a column", quoted(name)), remedy));
        }
        fields.for_each(|field| field.translations.push((translation.from.clone(), translation.to.clone())));
    }
    Ok(())
}

/// The zone that a header, a row of units or a title states.
fn stated_zone(field: &Field, layout: &Layout) -> Option<Zone> {
    let of_cell = |cell: usize| {
        layout.headers[cell].zone().or_else(|| layout.below.iter().find_map(|row| Zone::stated(row.cell(cell))))
    };
    field.source.cells().into_iter().find_map(of_cell).or_else(|| layout.stated_zone())
}
