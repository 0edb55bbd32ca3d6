//! Files as people keep them, each with what must be stored. The scripts are in tests/fixtures/import/scripts.
//!
//! | A line that starts with | Is |
//! |---|---|
//! | `== ` | The title of a case, which has a new store |
//! | `$ TABLE \| ARGUMENT \| …` | An import of the lines that follow, or else of the last such lines. `@NAME` is a fixture |
//! | `! ` | A phrase with which that import must be refused |
//! | `~ ` | A phrase that its summary must have |
//! | `? TABLE COLUMN …` | A check that the table has just the rows that follow, in any order |

use std::path::{Path, PathBuf};

use arrow::util::display::array_value_to_string;
use groundwatch_schemas::tables;
use groundwatch_store::Store;

use crate::support::Site;

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/import")
}

fn is_directive(line: &str) -> bool {
    ["$ ", "! ", "~ ", "? "].iter().any(|mark| line.starts_with(mark))
}

/// A table's rows, with times as `2025-05-14 10:00` in UTC.
async fn rows(site: &Site, table: &str, columns: &[&str]) -> Vec<String> {
    let store = Store::open(site.path("groundwatch-data").to_str().unwrap()).await.unwrap();
    let batch = store.read(tables::all().find(|known| known.name == table).unwrap()).await.unwrap();
    let cell = |name: &str, row: usize| {
        let text = array_value_to_string(batch.column_by_name(name).unwrap(), row).unwrap();
        match chrono::DateTime::parse_from_rfc3339(&text).ok().filter(|_| !name.ends_with("_id")) {
            Some(time) => time.format("%F %T").to_string().strip_suffix(":00").map_or(text, Into::into),
            None => text.strip_suffix(".0").unwrap_or(&text).to_owned(),
        }
    };
    (0..batch.num_rows()).map(|row| columns.iter().map(|name| cell(name, row)).collect::<Vec<_>>().join(",")).collect()
}

async fn run_case(case: &str) -> Result<(), String> {
    let site = Site::new();
    let mut lines = case.trim_end().lines().skip(1).peekable();
    let mut said = String::new();
    while let Some(line) = lines.next() {
        let (mark, rest) = line.split_at(2);
        let mut block: Vec<_> = std::iter::from_fn(|| lines.next_if(|line| !is_directive(line))).collect();
        match mark {
            "$ " => {
                if !block.is_empty() {
                    site.write("input", block.join("\n"));
                }
                let fixture =
                    |word: &str| word.strip_prefix('@').map(|name| fixtures().join(name).display().to_string());
                let mut words: Vec<_> = rest.split(" | ").map(|word| fixture(word).unwrap_or(word.into())).collect();
                words.extend((!rest.contains("| @")).then(|| "input".into()));
                let output = site.command(&["import"]).args(words).output().unwrap();
                said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
                let is_refusal = lines.peek().is_some_and(|next| next.starts_with("! "));
                if output.status.code() != Some(is_refusal.into()) {
                    return Err(format!("{}\n{said}", output.status));
                }
            }
            "? " => {
                let words: Vec<_> = rest.split(' ').collect();
                let mut found = rows(&site, words[0], &words[1..]).await;
                found.sort();
                block.sort_unstable();
                if found != block {
                    return Err(format!("found {found:?}\nnot   {block:?}\n{said}"));
                }
            }
            _ if said.contains(rest) => {}
            _ => return Err(format!("{rest:?} is not in:\n{said}")),
        }
    }
    Ok(())
}

async fn run_script(name: &str) {
    let script = std::fs::read_to_string(fixtures().join("scripts").join(name)).unwrap();
    let cases: Vec<_> = script.split("\n== ").skip(1).collect();
    assert!(!cases.is_empty());
    let mut failures = Vec::new();
    for case in cases {
        let title = case.lines().next().unwrap();
        failures.extend(run_case(case).await.err().map(|problem| format!("== {title}\n{problem}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[tokio::test]
async fn files_that_were_once_misread() {
    run_script("misread.txt").await;
}

#[tokio::test]
async fn incident_logs() {
    run_script("logs.txt").await;
}

#[tokio::test]
async fn registers_lists_and_series() {
    run_script("registers.txt").await;
}

#[tokio::test]
async fn signs_of_misreading_and_their_flags() {
    run_script("signs.txt").await;
}

#[tokio::test]
async fn exports_that_come_again() {
    run_script("repeats.txt").await;
}
