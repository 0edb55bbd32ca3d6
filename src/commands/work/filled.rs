//! Reading a crew's sheet back: its readings are stored, and its dated rows close their actions.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use chrono::NaiveDate;
use groundwatch_import::{Options, TextSheet};
use groundwatch_judgement::verdict::SubjectKind;
use groundwatch_judgement::work::{Entry, Event, Item};
use groundwatch_schemas::tables::GROUNDING;
use groundwatch_schemas::{Columns, RowBuilder, Value, date_from_days, days_from_date};
use groundwatch_transform::day_start;
use groundwatch_values::quantity::{self, Quantity};
use groundwatch_values::time::DateOrder;
use groundwatch_values::{Fault, quoted, time};

use super::desk::{Desk, is_long_before};
use super::sheet::{DATE_DONE, NEW_READING, REMARK, SITE_ID, WORK_ID};
use crate::App;
use crate::exit::Exit;

/// A sheet of every action of 10,000 nodes is smaller, and a larger workbook is not worth opening twice.
const LARGEST_SHEET_BYTES: u64 = 2 << 20;

/// A row in which the crew wrote something.
struct Row {
    /// File, sheet and row, for messages.
    place: String,
    work_id: String,
    site_id: String,
    date: String,
    reading: String,
    remark: String,
}

/// A resistance in ohms, or `None` for an open circuit.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Reading(Option<f64>);

/// By node and day.
type Readings = BTreeMap<(String, NaiveDate), Reading>;

/// What the written rows come to.
struct Results {
    readings: Readings,
    entries: Vec<Entry>,
    /// Rows that the log has already.
    known: usize,
}

/// Imports the files and says what it did, if they are work sheets. All their rows are stored, or none.
pub(crate) async fn import_sheets(app: &App, files: &[PathBuf], options: &Options) -> anyhow::Result<Option<String>> {
    let sheets: Vec<Option<Vec<Row>>> = files.iter().map(|file| written_rows(file)).collect();
    if sheets.iter().all(Option::is_none) {
        return Ok(None);
    }
    if let Some((file, _)) = files.iter().zip(&sheets).find(|(_, rows)| rows.is_none()) {
        bail!(Exit::Usage(format!("{} is not a work sheet as the other files are; import it apart", file.display())));
    }
    let desk = Desk::open(app).await?;
    let Results { readings, entries, known } = results(&desk, sheets.iter().flatten().flatten(), options.date_order)?;
    let is_left_open = |entry: &Entry| readings.get(&(entry.asset_id.clone(), entry.on_day)) == Some(&Reading(None));
    if !options.dry_run {
        store_readings(app, &desk, &readings).await?;
        desk.record(&entries, is_left_open).await?;
    }
    let done = entries.iter().filter(|entry| entry.event == Event::Done).count();
    Ok(Some(format!(
        "Work sheet: {} reading(s) for grounding, {done} action(s) done, {} remark(s) on open ones, {known} row(s) imported before.{}\n",
        readings.len(),
        entries.len() - done,
        if options.dry_run { " Nothing was written." } else { "" }
    )))
}

/// Whether the file is a work sheet in which a crew wrote something that the log lacks.
pub(super) fn awaits_import(desk: &Desk, file: &Path) -> bool {
    let Some(rows) = written_rows(file) else { return false };
    let is_imported = |order| results(desk, rows.iter(), Some(order)).is_ok_and(|found| found.entries.is_empty());
    ![DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst].into_iter().any(is_imported)
}

fn results<'a>(desk: &Desk, rows: impl Iterator<Item = &'a Row>, order: Option<DateOrder>) -> anyhow::Result<Results> {
    let mut readings = Readings::new();
    let mut entries: Vec<Entry> = Vec::new();
    let mut known = 0;
    for row in rows {
        let item = row.item(desk)?;
        let done_on = row.done_on(desk, item, order)?;
        if let Some(reading) = row.reading(item)? {
            let day =
                done_on.ok_or_else(|| row.error(DATE_DONE, "the reading has no date", "Write the day of the work"))?;
            if readings.insert((item.asset_id.clone(), day), reading).is_some_and(|other| other != reading) {
                let problem = format!("another row gives {} a different reading on {day}", item.asset_id);
                return Err(row.error(NEW_READING, &problem, "Keep the one taken after all the work"));
            }
        }
        let event = if done_on.is_some() { Event::Done } else { Event::Noted };
        let mut entry = desk.entry(item, event, done_on.unwrap_or(desk.today), entries.len());
        entry.note = Some(row.remark.clone()).filter(|remark| !remark.is_empty());
        entry.who = item.owner.clone().or(entry.who);
        let is_same = |other: &Entry| {
            (&other.work_id, other.event, &other.note) == (&entry.work_id, event, &entry.note)
                && done_on.is_none_or(|day| day == other.on_day)
        };
        if desk.log.iter().chain(&entries).any(is_same) {
            known += 1;
        } else if done_on.is_some() || entry.note.is_some() {
            entries.push(entry);
        }
    }
    // With no severity to compare, that day's reading counts as taken after the work even if it has not changed.
    for entry in entries.iter_mut().filter(|entry| readings.contains_key(&(entry.asset_id.clone(), entry.on_day))) {
        entry.severity = None;
    }
    Ok(Results { readings, entries, known })
}

/// The nodes and instants at which a reading with a time of day is stored already, as a sensor's of midnight is.
async fn timed_readings(app: &App, readings: &Readings) -> anyhow::Result<HashSet<(String, i64)>> {
    let starts: BTreeSet<String> = readings.keys().map(|(_, day)| format!("day_start(DATE '{day}')")).collect();
    let starts = Vec::from_iter(starts).join(", ");
    let query = format!("SELECT node_id, ts FROM grounding WHERE for_day IS NULL AND ts IN ({starts})");
    let session = app.session(None).await?;
    let found = session.built_in().batch(&query).await?;
    let (nodes, times) = (found.texts("node_id")?, found.times("ts")?);
    Ok(nodes.iter().flatten().map(String::from).zip(times.iter().flatten()).collect())
}

async fn store_readings(app: &App, desk: &Desk, readings: &Readings) -> anyhow::Result<()> {
    if readings.is_empty() {
        return Ok(());
    }
    let taken = timed_readings(app, readings).await?;
    let mut rows = RowBuilder::new(&GROUNDING);
    for ((node_id, day), &Reading(ohm)) in readings {
        let day = *day;
        let start = day_start(app.settings.timezone, day).timestamp_micros();
        let ts = if taken.contains(&(node_id.clone(), start)) { start + 1_000_000 } else { start };
        rows.push_named([
            ("node_id", Value::Text(node_id.clone())),
            ("ts", Value::Time(ts)),
            ("for_day", Value::Date(days_from_date(day))),
            ("resistance_ohm", ohm.map_or(Value::Null, Value::Float)),
            ("open_circuit", Value::Flag(ohm.is_none())),
            ("method", Value::Text("manual".into())),
        ])?;
    }
    let mut upsert = desk.store.upsert(&GROUNDING).clearing(&["resistance_ohm"]);
    upsert.write(rows.finish()).await?;
    upsert.commit().await?;
    Ok(())
}

/// `None` if the file is not a work sheet. One that cannot be read is left for the import to explain.
fn written_rows(file: &Path) -> Option<Vec<Row>> {
    let ending = file.extension()?.to_ascii_lowercase();
    std::fs::metadata(file).ok().filter(|file| file.is_file() && file.len() <= LARGEST_SHEET_BYTES)?;
    match ending.to_str()? {
        "xlsx" | "xlsm" | "xls" | "ods" => {}
        "csv" if String::from_utf8_lossy(&std::fs::read(file).ok()?).contains(WORK_ID) => {}
        _ => return None,
    }
    let pages: Vec<Vec<Row>> =
        groundwatch_import::text_sheets(file)?.iter().filter_map(|sheet| rows_of(file, sheet)).collect();
    (!pages.is_empty()).then(|| pages.into_iter().flatten().collect())
}

fn rows_of(file: &Path, sheet: &TextSheet) -> Option<Vec<Row>> {
    let columns = |cells: &[String]| {
        // Saving as CSV can turn the Ω of a header into another sign.
        let at = |header: &str| cells.iter().position(|cell| cell.split(" (").next() == header.split(" (").next());
        Some([at(WORK_ID)?, at(SITE_ID)?, at(DATE_DONE)?, at(NEW_READING)?, at(REMARK)?])
    };
    let (header, columns) =
        sheet.rows.iter().enumerate().take(20).find_map(|(index, row)| Some((index, columns(&row.1)?)))?;
    let row = |(number, cells): &(u64, Vec<String>)| {
        let [work_id, site_id, date, reading, remark] = columns.map(|at| cells.get(at).cloned().unwrap_or_default());
        let page = if sheet.name.is_empty() { String::new() } else { format!(", sheet {}", quoted(&sheet.name)) };
        let place = format!("{}{page}, row {number}", file.display());
        let is_written = [&date, &reading, &remark].iter().any(|cell| !cell.is_empty());
        is_written.then_some(Row { place, work_id, site_id, date, reading, remark })
    };
    Some(sheet.rows[header + 1..].iter().filter_map(row).collect())
}

impl Row {
    fn error(&self, column: &str, problem: &str, remedy: &str) -> anyhow::Error {
        anyhow!("{}, {column}: {problem}.\nNothing was imported. {remedy}.", self.place)
    }

    fn item<'a>(&self, desk: &'a Desk) -> anyhow::Result<&'a Item> {
        let item =
            desk.items.iter().find(|item| item.work_id.as_str().eq_ignore_ascii_case(&self.work_id)).ok_or_else(
                || {
                    let problem = format!("{} is not an action of this store", quoted(&self.work_id));
                    self.error(
                        WORK_ID,
                        &problem,
                        "Put back the id that the sheet had, or import this row as a plain reading in another file",
                    )
                },
            )?;
        // Sorting only some of the columns would give a site another's reading.
        if desk.present_id(&self.site_id) != item.asset_id.trim() {
            let problem =
                format!("{} is work on {}, not on {}", item.work_id, quoted(&item.asset_id), quoted(&self.site_id));
            return Err(self.error(SITE_ID, &problem, "Put the row back as the sheet had it"));
        }
        Ok(item)
    }

    fn done_on(&self, desk: &Desk, item: &Item, order: Option<DateOrder>) -> anyhow::Result<Option<NaiveDate>> {
        if self.date.is_empty() {
            return Ok(None);
        }
        let is_dotted = time::unordered(&self.date).is_some_and(|numbers| numbers.separator == '.');
        let order = order.or(is_dotted.then_some(DateOrder::DayFirst));
        let stamp = time::parse(&self.date, order).map_err(|fault| match fault {
            Fault::Ambiguous { problem, .. } => self.error(DATE_DONE, &problem, "Pass --date-order dmy or mdy"),
            Fault::Bad(problem) => self.error(DATE_DONE, &problem, "Write the day as YYYY-MM-DD"),
        })?;
        let day = date_from_days(stamp.day);
        let problem = if desk.is_in_the_future(day) {
            format!("{day} is in the future")
        } else if is_long_before(day, item) {
            format!("{day} is long before the action was listed on {}", item.opened_on)
        } else {
            return Ok(Some(day));
        };
        Err(self.error(DATE_DONE, &problem, "Write the day on which the work was done"))
    }

    fn reading(&self, item: &Item) -> anyhow::Result<Option<Reading>> {
        let refuse = |problem: String| self.error(NEW_READING, &problem, "Write ohms, or OL for an open circuit");
        let column =
            GROUNDING.columns.iter().find(|column| column.name == "resistance_ohm").expect("a column of grounding");
        let reading = match quantity::read(&self.reading, column).map_err(|fault| refuse(fault.into_problem()))? {
            Quantity::Missing => return Ok(None),
            Quantity::OverRange => Reading(None),
            Quantity::Number(number, unit) => {
                let ohm = unit.map_or(Some(number), |unit| unit.apply(number)).unwrap_or(f64::NAN);
                column.check_number(ohm).map_err(refuse)?;
                Reading(Some(ohm))
            }
        };
        if item.asset_kind != SubjectKind::Node {
            let problem = format!("{} is not a node, and has no ground to measure", quoted(&item.asset_id));
            return Err(self.error(NEW_READING, &problem, "Move the figure to the remark"));
        }
        Ok(Some(reading))
    }
}
