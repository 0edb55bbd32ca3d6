//! What a customer is handed for a period: observed availability against the norm, and every outage behind it.
//!
//! Only the customer's own rows are read, the page embeds no data, and free text that names another customer is left out.

use std::path::{Path, PathBuf};

use groundwatch_engine::{Options, RunId};
use groundwatch_store::Store;
use minijinja::{Value, context};

use crate::export::sheet::{self, Book, Digits, Field};
use crate::output::{self, Folder};
use crate::reader::Reader;
use crate::rows::{Cell, Column, Rows};
use crate::screen::Screen;
use crate::{Error, Period, Result, STYLE, find_runs, part, templates};

const WORKBOOK: &str = "statement.xlsx";
const PRINT_STYLE: &str = include_str!("../assets/statement.css");
/// The columns that hold what people typed.
const FREE_TEXT: &[&str] =
    &["cause", "tickets", "from_node", "from_name", "from_address", "to_node", "to_name", "to_address"];

/// A statement to write.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Statement {
    pub period: Period,
    /// As in `channels.customer`. Without one, the statement covers the regions.
    pub customer: Option<String>,
    /// The last run, if none is named.
    pub run: Option<RunId>,
}

impl Statement {
    pub fn new(period: Period) -> Self {
        Self { period, customer: None, run: None }
    }
}

struct Content {
    customer: Option<String>,
    summary: Rows,
    outages: Rows,
    planned: Rows,
    uncovered: Rows,
}

/// Writes index.html and statement.xlsx into `folder`, and gives the page's path.
pub async fn write_statement(store: &Store, options: &Options, wanted: &Statement, folder: &Path) -> Result<PathBuf> {
    if folder.join(output::WORKBOOK).exists() {
        return Err(Error::HoldsReport(folder.into()));
    }
    let (run, _) = find_runs(store, wanted.run).await?;
    wanted.period.check(&run)?;
    let mut reader = Reader::open(store, options, &run, Some(wanted.period)).await?;
    reader.add_values(context! { for_customer => wanted.customer.is_some() });
    let content = Box::pin(read(&reader, wanted)).await?;

    let page = reader.environment.get_template("statement.html")?.render(context! {
        customer => content.customer,
        summary => content.summary.objects(),
        outages => content.outages.objects(),
        planned => content.planned.objects(),
        uncovered => content.uncovered.objects(),
        style => Value::from_safe_string([STYLE, PRINT_STYLE].join("\n")),
        ..reader.values.clone()
    })?;
    let folder = Folder::create(folder)?;
    folder.draft(WORKBOOK, |to| {
        let book = workbook(&reader, wanted.period, &content, folder.scratch());
        book.and_then(|book| book.save(to)).map_err(std::io::Error::other)
    })?;
    folder.write(output::PAGE, page.as_bytes())?;
    folder.publish(&[])
}

async fn read(reader: &Reader, wanted: &Statement) -> Result<Content> {
    let mut customer = None;
    if let Some(name) = &wanted.customer {
        let customers = "SELECT DISTINCT trim(customer) AS name FROM channels WHERE trim(customer) <> '' ORDER BY 1";
        customer = Some(part::find(reader, "customer", name, customers).await?);
    }
    part::choose(reader, customer.as_deref().unwrap_or_default())?;
    reader.keep("verdicts", Box::pin(groundwatch_jobs::judge(&reader.session, wanted.period.days())).await?)?;
    for table in ["places", "assets", "service", "uncovered", "statement_outages"] {
        reader.prepare(table).await?;
    }

    let others = reader.rows(templates::sql("statement_others")?).await?;
    let screen = Screen::new(others.column("name")?, others.count);
    let screened = async |sql: &str| reader.rows(sql).await.map(|rows| withhold(rows, &screen));
    Ok(Content {
        customer,
        summary: screened(templates::sql("statement_summary")?).await?,
        outages: screened("SELECT * FROM report.statement_outages WHERE NOT planned").await?,
        planned: screened("SELECT * FROM report.statement_outages WHERE planned").await?,
        uncovered: screened("SELECT * FROM report.uncovered").await?,
    })
}

/// Empties each cell of free text that does not pass.
fn withhold(mut rows: Rows, screen: &Screen) -> Rows {
    for (name, column) in &mut rows.columns {
        if let Column::Text(texts) = column
            && FREE_TEXT.contains(&name.as_str())
        {
            *texts = texts.iter().map(|text| text.filter(|text| screen.passes(text))).collect();
        }
    }
    rows
}

/// A column's name, its header and its digits.
type Shown = (&'static str, &'static str, Digits);

const MINUTES: Digits = Digits::Decimals(1);
const FOR_CHANNELS: &[Shown] = &[("subject", "Channel", Digits::All)];
const FOR_REGIONS: &[Shown] = &[("subject", "Region", Digits::All), ("kind", "Kind of asset", Digits::All)];
const ENDS: &[Shown] = &[
    ("from_node", "From", Digits::All),
    ("from_name", "From site", Digits::All),
    ("to_node", "To", Digits::All),
    ("to_name", "To site", Digits::All),
];
const ASSETS: &[Shown] = &[("assets", "Assets", Digits::Decimals(0))];
const ASSET: &[Shown] = &[("label", "Asset", Digits::All), ("address", "Address", Digits::All)];
const FIGURES: &[Shown] = &[
    ("result", "Result", Digits::All),
    ("observed", "Observed availability", Digits::FinePercent),
    ("norm", "Norm", Digits::FinePercent),
    ("allowed_min", "Allowed (min)", MINUTES),
    ("used_min", "Used (min)", MINUTES),
    ("further_min", "Down in time not covered (min)", MINUTES),
    ("outages", "Outages", Digits::Decimals(0)),
    ("excused_min", "Planned work excused (min)", MINUTES),
    ("covered_share", "Covered by the log", Digits::Percent),
    ("uncovered_h", "Not covered (h)", Digits::Decimals(1)),
    ("reason", "Reason", Digits::All),
];
const STOPS: &[Shown] = &[
    ("started_at", "Start", Digits::All),
    ("ended_at", "End", Digits::All),
    ("minutes", "In the period (min)", MINUTES),
    ("cause", "Cause", Digits::All),
    ("tickets", "Tickets", Digits::All),
];
const OUTAGES: &[Shown] = &[
    ("cause_class", "Class of cause", Digits::All),
    ("is_open", "Still open", Digits::All),
    ("covered", "In covered time", Digits::All),
];
const GAPS: &[Shown] = &[
    ("from_at", "From", Digits::All),
    ("until_at", "Until", Digits::All),
    ("hours", "Length (h)", Digits::Decimals(1)),
];

fn workbook(reader: &Reader, period: Period, content: &Content, scratch: &Path) -> sheet::Result<Book> {
    let summary = &content.summary;
    let limits = ["norm", "allowed_min"].into_iter().filter_map(|name| summary.find(name));
    let norms = limits.flat_map(|limits| (0..summary.count).filter_map(|row| limits.number(row)));
    let mut book = Book::new(&format!("Availability statement, {period}"), &reader.run, norms, scratch)?;
    let none: &[Shown] = &[];
    let (subject, extent, asset, assets) = match content.customer {
        Some(_) => (FOR_CHANNELS, ENDS, none, none),
        None => (FOR_REGIONS, ASSETS, ASSET, ASSETS),
    };
    for (name, rows, shown) in [
        ("Summary", summary, [subject, extent, FIGURES].concat()),
        ("Outages", &content.outages, [subject, asset, STOPS, OUTAGES].concat()),
        ("Planned work", &content.planned, [subject, asset, STOPS].concat()),
        ("Not covered", &content.uncovered, [subject, assets, GAPS].concat()),
    ] {
        let fields: Vec<_> = shown.iter().map(|&(_, header, digits)| Field { header: header.into(), digits }).collect();
        let columns: Vec<_> = shown.iter().map(|shown| rows.find(shown.0)).collect();
        let cells = |row| columns.iter().map(|column| column.map_or(Cell::Null, |column| column.cell(row))).collect();
        book.add(name, &fields, &mut (0..rows.count).map(cells))?;
    }

    let name = period.to_string();
    let about = [
        ("Customer", content.customer.as_deref().map_or(Cell::Null, Cell::Text)),
        ("Period", Cell::Text(&name)),
        ("Time zone", Cell::Text(reader.run.assumptions.timezone.name())),
        ("Data up to and including", reader.run.as_of.pred_opt().map_or(Cell::Null, Cell::Date)),
        ("Run", Cell::Int(reader.run.id.0)),
    ];
    let mut cells = about.into_iter().map(|(name, cell)| vec![Cell::Text(name), cell]);
    book.add("About", &["Name", "Value"].map(Field::plain), &mut cells)?;
    Ok(book)
}
