//! index.html. The whole run's figures are in the HTML itself; other periods and further rows are packed beside them.

mod blocks;
mod content;
mod figures;
mod histories;
mod table;
mod templates;

use std::collections::{BTreeMap, BTreeSet};

use groundwatch_engine::{Run, Session};
use minijinja::{Environment, Value, context};
use serde_json::json;

use self::blocks::Blocks;
use self::content::{Content, Piece};
use self::figures::Drawings;
use self::table::{Preview, Table};
use crate::assumptions::Assumptions;
use crate::rows::{Rows, TIME_PATTERN, WHOLE_RUN, sort_by_worth};
use crate::{Error, Result};

/// Past either of these, the large tables leave out their remaining periods, which bounds the page's size and time.
const MOST_PACKED_BYTES: usize = 15_000_000;
const MOST_PACKED_CELLS: usize = 8_000_000;
/// A table with no more rows than this in a period keeps every period.
const SMALL_TABLE_ROWS: usize = 300;

/// Runs the pieces' queries.
struct Reader<'a> {
    session: &'a Session,
    has_previous: bool,
    environment: &'a Environment<'static>,
    values: Value,
}

impl Reader<'_> {
    /// The rows of each piece that has any.
    async fn read<'p>(&self, pieces: &'p BTreeMap<String, Piece>) -> Result<BTreeMap<&'p str, Rows>> {
        let mut found = BTreeMap::new();
        for (name, piece) in pieces.iter().filter(|(_, piece)| self.has_previous || !piece.compares) {
            let sql = self.environment.render_str(&piece.sql, &self.values)?;
            let rows = Rows::query(self.session, &sql).await?;
            if rows.count > 0 {
                found.insert(name.as_str(), rows);
            }
        }
        Ok(found)
    }
}

pub(crate) async fn render(
    session: &Session,
    run: &Run,
    previous: Option<&Run>,
    assumptions: &Assumptions,
    files: &[String],
) -> Result<String> {
    let environment = templates::environment()?;
    let content = Content::parse(&templates::joined(".toml"))?;
    let model = &run.assumptions.parameters;
    let values = context! { model, run => describe(run, run), previous => previous.map(|other| describe(other, run)) };
    let reader =
        Reader { session, has_previous: previous.is_some(), environment: &environment, values: values.clone() };
    let mut blocks = Blocks::default();

    let objects = |rows: Rows| (0..rows.count).map(|row| rows.object(row)).collect::<Vec<_>>();
    let facts = reader.read(&content.facts).await?;
    let facts: BTreeMap<_, _> = facts.into_iter().map(|(name, rows)| (name, objects(rows))).collect();

    let sources = reader.read(&content.sources).await?;
    if let Some(nodes) = sources.get("histories") {
        histories::pack(session, run, nodes, &mut blocks).await?;
    }
    let charts = draw(&reader, &content, &sources, &mut blocks).await?;

    let mut tables = BTreeMap::new();
    let availability_norm = model.availability_norm;
    for (name, rows) in reader.read(&content.tables).await? {
        tables.insert(name, Table { rows, headings: content.tables[name].columns.clone(), availability_norm });
    }
    if let Some(rows) = sources.get("heat") {
        tables.insert("heat", figures::heat_map(rows, availability_norm)?);
    }
    let tables = pack_tables(&tables, &mut blocks)?;

    let page = context! {
        facts, tables, charts, assumptions, files,
        has_histories => sources.contains_key("histories"),
        style => Value::from_safe_string(templates::joined(".css")),
        script => Value::from_safe_string(templates::joined(".js")),
        blocks => Value::from_safe_string(blocks.into_json()),
        ..values
    };
    environment.get_template("page.html")?.render(page).map_err(Error::from)
}

/// A run's record, with its times in the zone of the run that is reported.
fn describe(run: &Run, reported: &Run) -> serde_json::Value {
    let zone = reported.assumptions.timezone;
    json!({
        "id": run.id,
        "from": run.from,
        "as_of": run.as_of,
        "last_day": run.as_of.pred_opt(),
        "finished_at": run.finished_at.with_timezone(&zone).format(TIME_PATTERN).to_string(),
        "seconds": (run.finished_at - run.started_at).as_seconds_f64(),
        "timezone": run.assumptions.timezone,
        "parameters_version": run.parameters_version,
        "same_assumptions": run.assumptions.parameters == reported.assumptions.parameters,
        "program_version": run.program_version,
        "inputs": run.inputs,
        "notes": run.notes,
    })
}

/// Packs each chart for every period and region, and gives the fleet's over the whole run.
async fn draw(
    reader: &Reader<'_>,
    content: &Content,
    sources: &BTreeMap<&str, Rows>,
    blocks: &mut Blocks,
) -> Result<BTreeMap<String, Value>> {
    let mut charts = BTreeMap::new();
    let mut add = |name: &str, period: &str, mut drawings: Drawings| {
        blocks.add(format!("charts/{name}/{period}"), &json!(drawings).to_string());
        if period == WHOLE_RUN {
            charts.insert(name.to_owned(), Value::from_safe_string(drawings.remove("").unwrap_or_default()));
        }
    };
    for (name, rows) in reader.read(&content.bars).await? {
        for (period, chosen) in rows.by_period() {
            add(name, period, figures::bars(&content.bars[name], &rows, &chosen)?);
        }
    }
    for (name, rows) in reader.read(&content.lines).await? {
        add(name, WHOLE_RUN, figures::lines(&content.lines[name], &rows, &Vec::from_iter(0..rows.count))?);
    }
    if let Some(sites) = sources.get("sites") {
        add("map", WHOLE_RUN, figures::map(sites, sources.get("links"))?);
    }
    Ok(charts)
}

/// Packs the tables period by period while there is room. A period that is left out gets an empty block.
fn pack_tables<'a>(tables: &BTreeMap<&'a str, Table>, blocks: &mut Blocks) -> Result<BTreeMap<&'a str, Preview>> {
    let groups: Vec<_> = tables.iter().map(|(name, table)| (*name, table, table.rows.by_period())).collect();
    let periods: BTreeSet<_> = groups.iter().flat_map(|group| group.2.keys().copied()).collect();
    let mut periods = Vec::from_iter(periods);
    sort_by_worth(&mut periods);

    let (mut previews, mut cells) = (BTreeMap::new(), 0);
    for period in periods {
        let full = period != WHOLE_RUN && (blocks.bytes() > MOST_PACKED_BYTES || cells > MOST_PACKED_CELLS);
        for (name, table, rows) in groups.iter().filter_map(|group| Some((group.0, group.1, group.2.get(period)?))) {
            let block = if full && rows.len() > SMALL_TABLE_ROWS { String::new() } else { table.block(rows)? };
            blocks.add(format!("tables/{name}/{period}"), &block);
            cells += rows.len() * table.headings.len();
            if period == WHOLE_RUN {
                previews.insert(name, table.preview(name, rows)?);
            }
        }
    }
    Ok(previews)
}
