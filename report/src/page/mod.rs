//! index.html. The whole run's figures are in the HTML itself; other periods and further rows are packed beside them.

mod blocks;
mod content;
mod figures;
mod histories;
mod parts;
mod table;

use std::collections::{BTreeMap, BTreeSet};

use minijinja::{Value, context};
use serde_json::json;

use self::blocks::Blocks;
use self::content::{Content, Piece};
use self::figures::Drawings;
use self::table::{Preview, Table};
use crate::export::Cover;
use crate::format::one_line;
use crate::reader::Reader;
use crate::rows::{Rows, WHOLE_RUN, sort_by_worth};
use crate::sites::Sites;
use crate::{Result, templates};

/// Past either of these, the large tables leave out their remaining periods, which bounds the page's size and time.
const MOST_PACKED_BYTES: usize = 15_000_000;
const MOST_PACKED_CELLS: usize = 8_000_000;
/// A table with no more rows than this in a period keeps every period.
const SMALL_TABLE_ROWS: usize = 300;

pub(crate) struct Page {
    pub(crate) html: String,
    pub(crate) headline: String,
    pub(crate) digest: String,
}

/// Runs the pieces' queries.
struct Pieces<'a> {
    reader: &'a Reader,
    has_previous: bool,
    has_period: bool,
}

impl Pieces<'_> {
    /// The rows of each piece that has any.
    async fn read<'p>(&self, pieces: &'p BTreeMap<String, Piece>) -> Result<BTreeMap<&'p str, Rows>> {
        let applies =
            |piece: &Piece| (self.has_previous || !piece.compares) && (self.has_period || !piece.needs_period);
        let mut found = BTreeMap::new();
        for (name, piece) in pieces.iter().filter(|(_, piece)| applies(piece)) {
            let rows = self.reader.rows(&piece.sql).await?;
            if rows.count > 0 {
                found.insert(name.as_str(), rows);
            }
        }
        Ok(found)
    }
}

pub(crate) async fn render(
    reader: &Reader,
    cover: &Cover,
    sites: &Sites,
    has_previous: bool,
    files: &[String],
) -> Result<Page> {
    let content = Content::parse(&templates::joined(".toml"))?;
    let pieces = Pieces { reader, has_previous, has_period: cover.period.is_some() };
    let mut blocks = Blocks::default();

    let fact_rows = pieces.read(&content.facts).await?;
    let facts = parts::Facts::new(content.facts.keys(), &fact_rows);
    let values = context! { facts => facts.all(), ..reader.values.clone() };
    let parts = parts::render(reader, &facts, &mut blocks)?;

    let sources = pieces.read(&content.sources).await?;
    if let Some(nodes) = sources.get("histories") {
        histories::pack(&reader.session, &reader.run, nodes, &mut blocks).await?;
    }
    if let Some(nodes) = sources.get("named") {
        let ids = nodes.column("node_id")?;
        blocks.add("sites".into(), &sites.to_json((0..nodes.count).map(|row| ids.text(row))));
    }
    let charts = draw(&pieces, &content, &sources, &mut blocks).await?;

    let mut tables = BTreeMap::new();
    let availability_norm = reader.run.assumptions.parameters.availability_norm;
    for (name, rows) in pieces.read(&content.tables).await? {
        tables.insert(name, Table { rows, headings: content.tables[name].columns.clone(), availability_norm });
    }
    if let Some(rows) = sources.get("heat") {
        tables.insert("heat", figures::heat_map(rows, availability_norm)?);
    }
    let tables = pack_tables(&tables, &mut blocks)?;

    let sites = sites.clone();
    let html = reader.environment.get_template("page.html")?.render(context! {
        parts, tables, charts, files,
        assumptions => cover.assumptions,
        notes => cover.notes,
        site => Value::from_function(move |id: &str| Value::from_serialize(sites.get(id))),
        has_histories => sources.contains_key("histories"),
        style => Value::from_safe_string(templates::joined(".css")),
        script => Value::from_safe_string(templates::joined(".js")),
        blocks => Value::from_safe_string(blocks.into_json()),
        ..values.clone()
    })?;
    let headline = reader.environment.render_str("{% from 'words.txt' import headline %}{{ headline() }}", &values)?;
    let digest = reader.environment.get_template("digest.txt")?.render(&values)?;
    Ok(Page { html, headline: one_line(headline.trim()), digest })
}

/// Packs each chart for every period and region, and gives the fleet's over the whole run.
async fn draw(
    pieces: &Pieces<'_>,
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
    for (name, rows) in pieces.read(&content.bars).await? {
        for (period, chosen) in rows.by_period() {
            add(name, period, figures::bars(&content.bars[name], &rows, &chosen)?);
        }
    }
    for (name, rows) in pieces.read(&content.lines).await? {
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
