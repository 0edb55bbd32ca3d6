//! `work`: the work list, and what people do about it.

mod desk;
mod filled;
mod sheet;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::bail;
use chrono::NaiveDate;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use comfy_table::{ContentArrangement, Table, presets};
use groundwatch_judgement::work::{Action, Entry, Event, Item, State};

use self::desk::{Desk, is_long_before};
pub(crate) use self::filled::import_sheets;
use super::run::day;
use crate::App;
use crate::exit::Exit;

const EXAMPLES: &str = "Example:
  groundwatch work list
  groundwatch work assign N1 --to 'north crew'
  groundwatch work sheet --owner 'north crew'
  groundwatch work done N1 --note 'two rods added'";

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// List, assign, snooze and close the actions of the work list, or write them out for a crew
    #[command(subcommand, after_help = EXAMPLES)]
    Work(Verb),
}

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Verb {
    /// Show the last run's actions, with all that has been entered since
    #[command(after_help = "Example:\n  groundwatch work list --region north")]
    List {
        #[command(flatten)]
        filter: Filter,
        /// Show finished actions too
        #[arg(long)]
        all: bool,
        /// Only the actions whose note holds this text
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
        /// Day by which to tell what is overdue [default: the last run's --as-of]
        #[arg(long, value_name = "DAY", value_parser = day)]
        on: Option<NaiveDate>,
    },
    /// Give an asset's actions to an owner
    #[command(after_help = "Example:\n  groundwatch work assign N1 --to 'north crew'")]
    Assign {
        #[command(flatten)]
        target: Target,
        /// A person or a crew; '' takes the owner off
        #[arg(long, value_name = "OWNER")]
        to: String,
    },
    /// Set an asset's actions aside until a day, or until they get much worse
    #[command(after_help = "Example:\n  groundwatch work snooze N1 --until 2027-04-01 --note 'frozen ground'")]
    Snooze {
        #[command(flatten)]
        target: Target,
        /// Day on which they wake
        #[arg(long, value_name = "DAY", value_parser = day)]
        until: NaiveDate,
    },
    /// Close an asset's actions. A repair of its ground starts a new life of the electrode
    #[command(after_help = "Example:\n  groundwatch work done N1 --action improve_electrode --on 2026-05-14")]
    Done(Target),
    /// Take back a `done`, with the renewal that it recorded, or end a snooze
    #[command(after_help = "Example:\n  groundwatch work reopen N1 --note 'wrong site'")]
    Reopen(Target),
    /// Write a workbook with a page for each crew, which `import grounding` reads back once it is filled
    #[command(after_help = "Example:\n  groundwatch work sheet --owner 'north crew' --out north.xlsx")]
    Sheet {
        #[command(flatten)]
        filter: Filter,
        /// Workbook to write
        #[arg(long, value_name = "FILE", default_value = "work-sheet.xlsx")]
        out: PathBuf,
    },
}

#[derive(Debug, clap::Args)]
pub(crate) struct Filter {
    /// Only this owner's actions
    #[arg(long)]
    owner: Option<String>,
    /// Only this region's
    #[arg(long)]
    region: Option<String>,
    /// Only those of this kind
    #[arg(long, value_parser = action())]
    action: Option<Action>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Target {
    /// Id of a node, line, section or region, or the work_id of one action
    asset: String,
    /// Only the action of this kind [default: all of the asset's]
    #[arg(long, value_parser = action())]
    action: Option<Action>,
    /// A remark to keep with it
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Day on which it happened [default: today]
    #[arg(long, value_name = "DAY", value_parser = day)]
    on: Option<NaiveDate>,
    /// Who makes the entry [default: the system's name of the user]
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

fn action() -> impl TypedValueParser<Value = Action> {
    let named = |name: String| Action::ALL.into_iter().find(|action| action.name() == name).ok_or("not an action");
    PossibleValuesParser::new(Action::ALL.map(Action::name)).try_map(named)
}

impl Filter {
    fn keeps(&self, item: &Item) -> bool {
        let matches = |wanted: &Option<String>, found: &Option<String>| {
            wanted.as_ref().is_none_or(|wanted| {
                wanted.trim().to_lowercase() == found.as_deref().unwrap_or_default().to_lowercase()
            })
        };
        matches(&self.owner, &item.owner)
            && matches(&self.region, &item.region)
            && self.action.is_none_or(|action| action == item.action)
    }
}

impl Command {
    pub(crate) async fn run(self, app: &App) -> anyhow::Result<()> {
        let Self::Work(verb) = self;
        let desk = Desk::open(app).await?;
        let text = match verb {
            Verb::List { filter, all, note, on } => {
                let has_note = |item: &Item| {
                    note.as_ref().is_none_or(|text| item.note.as_ref().is_some_and(|note| note.contains(text)))
                };
                let shown = |item: &&Item| (all || item.state.is_listed()) && filter.keeps(item) && has_note(item);
                list(&desk, &desk.items.iter().filter(shown).collect::<Vec<_>>(), on.unwrap_or(desk.as_of))
            }
            Verb::Assign { target, to } => {
                let owner = Some(to.trim().to_owned()).filter(|owner| !owner.is_empty());
                enter(&desk, &target, Event::Assigned, |entry| entry.owner.clone_from(&owner)).await?
            }
            Verb::Snooze { target, until } => {
                let start = target.on.unwrap_or(desk.today).min(desk.as_of);
                if until <= start {
                    bail!(Exit::Usage(format!("--until {until} has passed; give a day after {start}")));
                }
                enter(&desk, &target, Event::Snoozed, |entry| entry.snoozed_until = Some(until)).await?
            }
            Verb::Done(target) => enter(&desk, &target, Event::Done, |_| {}).await?,
            Verb::Reopen(target) => enter(&desk, &target, Event::Reopened, |_| {}).await?,
            Verb::Sheet { filter, out } => {
                let name = out.display();
                if !out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xlsx")) {
                    bail!(Exit::Usage(format!("--out {name}: the sheet is a workbook, so end its name in .xlsx")));
                }
                if filled::awaits_import(&desk, &out) {
                    bail!(
                        "{name} has been filled in and not imported, so it was left as it is.\n\
                         Import it with `groundwatch import grounding {name}`, or name another file with --out"
                    );
                }
                let is_to_do = |item: &&Item| matches!(item.state, State::Open | State::Assigned) && filter.keeps(item);
                sheet::write(&desk.items.iter().filter(is_to_do).collect::<Vec<_>>(), desk.as_of, &out)?
            }
        };
        Ok(writeln!(std::io::stdout(), "{text}")?)
    }
}

/// Logs one event for each action that the target names, and says what it did.
async fn enter(desk: &Desk, target: &Target, event: Event, complete: impl Fn(&mut Entry)) -> anyhow::Result<String> {
    let on_day = target.on.unwrap_or(desk.today);
    if desk.is_in_the_future(on_day) {
        bail!(Exit::Usage(format!("--on {on_day} is in the future; give the day on which it happened")));
    }
    let mut entries = Vec::new();
    let mut lines = Vec::new();
    for item in desk.chosen(&target.asset, target.action, event)? {
        let mut entry = desk.entry(item, event, on_day, entries.len());
        entry.note = target.note.clone().filter(|note| !note.trim().is_empty());
        entry.who = target.by.clone().or(entry.who);
        complete(&mut entry);
        let outcome = match (event, &entry.owner, entry.snoozed_until) {
            (Event::Assigned, Some(owner), _) => format!("assigned to {owner}"),
            (Event::Assigned, None, _) => "has no owner now".into(),
            (_, _, Some(until)) => format!("snoozed until {until}"),
            (Event::Done, ..) if item.action.renews() => format!("done on {on_day}; the electrode starts a new life"),
            (Event::Done, ..) => format!("done on {on_day}"),
            _ if item.state == State::Done && item.action.renews() => "open again; its renewal is taken back".into(),
            _ if item.state == State::Gone => "open again, until a run finds no cause for it".into(),
            _ => "open again".into(),
        };
        lines.push(printable(&format!("{} {} at {}: {outcome}.", item.work_id, item.action.name(), site(item))));
        if event == Event::Done && is_long_before(on_day, item) {
            let (opened_on, work_id) = (item.opened_on, &item.work_id);
            lines.push(format!(
                "  It was listed only on {opened_on}. If the day is wrong: groundwatch work reopen {work_id}"
            ));
        }
        entries.push(entry);
    }
    desk.record(&entries, |_| false).await?;
    Ok(lines.join("\n"))
}

fn site(item: &Item) -> String {
    item.name.as_ref().map_or(item.asset_id.clone(), |name| format!("{} ({name})", item.asset_id))
}

/// Users' text cannot move a terminal's cursor.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn list(desk: &Desk, items: &[&Item], today: NaiveDate) -> String {
    let heading = format!("as of {} (run {})", desk.as_of, desk.run_id);
    if items.is_empty() {
        return format!("No action to show {heading}.");
    }
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    if std::io::stdout().is_terminal() {
        let columns = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
        table.set_content_arrangement(ContentArrangement::Dynamic).set_width(columns.unwrap_or(160));
    }
    table.set_header(["#", "work_id", "action", "where", "state", "owner", "opened", "due", "why"]);
    for item in items {
        let state = match (item.state, item.snoozed_until, item.closed_on) {
            (State::Done, _, Some(day)) => format!("done {day}"),
            (State::Gone, _, Some(day)) => format!("closed itself {day}"),
            (_, Some(until), _) => format!("snoozed until {until}"),
            (State::Assigned, ..) => "assigned".into(),
            _ => "open".into(),
        };
        let is_overdue = item.due_on < today && matches!(item.state, State::Open | State::Assigned);
        let cells = [
            item.rank.map(|rank| rank.to_string()).unwrap_or_default(),
            item.work_id.to_string(),
            item.action.name().into(),
            site(item),
            state,
            item.owner.clone().unwrap_or_default(),
            item.opened_on.to_string(),
            format!("{}{}", item.due_on, if is_overdue { " overdue" } else { "" }),
            item.note.as_ref().map_or(item.reason(), |note| format!("{} Note: {note}", item.reason())),
        ];
        table.add_row(cells.map(|cell| printable(&cell)));
    }
    format!("Work {heading}:\n{}", table.trim_fmt())
}
