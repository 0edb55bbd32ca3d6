//! Everything that is decided about a table in a file before its rows are converted.

mod field;
mod mapping;
mod probes;
mod survey;
pub(crate) mod units;
mod vocabulary;

use groundwatch_schemas::{Kind, Role, tables};
use groundwatch_values::time;
use groundwatch_values::zone::Zone;

pub(crate) use self::field::{ClockForm, Field, Source, Target};
pub(crate) use self::mapping::{Request, lacking};
pub(crate) use self::survey::given_style;
use crate::DateOrder;
use crate::error::Result;
use crate::furniture::Furniture;
use crate::layout::Layout;
use crate::lexicon::tickets;
use crate::source::Input;

pub(crate) struct Plan {
    /// Never empty.
    pub(crate) targets: Vec<Target>,
    pub(crate) furniture: Furniture,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) notes: Vec<String>,
}

impl Plan {
    pub(crate) fn make(request: &Request, layout: &Layout, input: &Input, is_first: bool) -> Result<Self> {
        let mut main = request.target(&layout.headers, layout.family, layout.is_nested());
        if is_first {
            request.check_map(&layout.headers)?;
        }
        if let Some(family) = layout.family {
            main.offer("station_id", family.station(&layout.above).map(Source::fixed));
        }
        share_date(&mut main, layout);
        if main.table.name == tables::INCIDENTS.name {
            read_ticket_words(&mut main, layout, request);
        }

        let mut notes = Vec::new();
        let is_wide = main.table.name == tables::SOIL_PROBES.name && main.field("depth_m").is_none();
        let mut targets = match is_wide || main.table.name == tables::WEATHER.name {
            true => probes::targets(&main, &layout.headers, &mut notes),
            false => Vec::new(),
        };
        let furniture = Furniture::new(layout, &main);
        let missing = targets.first().unwrap_or(&main).missing();
        if !missing.is_empty() {
            return Err(lacking(&missing, &main, &layout.headers));
        }
        if !is_wide {
            targets.insert(0, main.clone());
        }
        let has_readings = |target: &Target| target.fields.iter().any(|field| field.column.role != Role::Key);
        targets.retain(|target| !target.is_series() || has_readings(target));
        if targets.is_empty() {
            let first_reading = &main.table.columns[main.table.key().len()];
            return Err(lacking(&[first_reading], &main, &layout.headers));
        }

        for field in targets.iter_mut().flat_map(|target| &mut target.fields) {
            units::decide(field, layout, request.options, &mut notes)?;
            if matches!(field.column.kind, Kind::Time | Kind::Date) {
                field.zone = zone(field, layout, request);
            }
        }
        let mut plan = Self { targets, furniture, date_order: None, notes };
        survey::survey(&mut plan, layout, input, request.options)?;
        for target in &mut plan.targets {
            // An id is made as soon as its parts are known, so that a row refused later still takes its number.
            let start = target.table.position("started_at").unwrap_or(0);
            target.fields.sort_by_key(|field| match field.source {
                Source::MadeId => (start, 1),
                _ => (field.index, 0),
            });
        }
        Ok(plan)
    }
}

/// Lets a resolution cancel a ticket, and a type say that it is planned work.
fn read_ticket_words(target: &mut Target, layout: &Layout, request: &Request) {
    let is_given = |name: &str| request.options.map.iter().chain(&request.options.set).any(|(given, _)| given == name);
    if let Some(cell) = layout.headers.find(&["resolution", "resolutioncode", "closecode"])
        && !is_given("status")
    {
        let state = target.field("status").map(|field| field.source.clone());
        target.put("status", Source::Words { cell, read: tickets::cancellation });
        target.add("status", state);
    }
    let is_type = |cell: &usize| {
        ["type", "category", "kind", "class", "тип", "вид"].iter().any(|word| layout.headers[*cell].name.contains(word))
            && layout.sample.iter().any(|row| tickets::is_planned(row.cell(*cell)).is_some())
    };
    let cell = (0..layout.headers.len()).find(is_type).filter(|_| !is_given("planned"));
    target.offer("planned", cell.map(|cell| Source::Words { cell, read: tickets::planned_by_type }));
}

/// In a log with one date and a time of day for each event, joins the date to each of the times.
fn share_date(target: &mut Target, layout: &Layout) {
    let Some(date) = layout.headers.find(&["date", "дата"]) else { return };
    for field in target.fields.iter_mut().filter(|field| field.column.kind == Kind::Time) {
        if let Source::Cell(time) = field.source
            && time != date
            && layout.sample.iter().any(|row| time::clock(row.cell(time)).is_some())
        {
            field.source = Source::DateAndTime { date, time, form: ClockForm::Unstated };
        }
    }
}

/// What the file states comes first, then `--timezone`, the family's custom and the settings.
fn zone(field: &Field, layout: &Layout, request: &Request) -> Zone {
    let of_cell = |cell: usize| {
        layout.headers[cell].zone().or_else(|| layout.below.iter().find_map(|row| Zone::stated(row.cell(cell))))
    };
    let stated = field.source.cells().into_iter().find_map(of_cell).or_else(|| layout.stated_zone());
    stated.or(request.options.zone).unwrap_or_else(|| request.options.local_zone())
}
