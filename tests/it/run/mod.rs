//! `groundwatch run`.

mod evidence;
mod incremental;
mod lines;
mod nodes;
mod operations;
mod real;

use chrono::NaiveDate;

use crate::support::Site;

impl Site {
    /// Runs the jobs over `from..as_of`, and gives what that prints.
    #[track_caller]
    fn run_over(&self, from: &str, as_of: &str) -> String {
        self.ok(&["run", "--from", from, "--as-of", as_of])
    }
}

/// A CSV file with the lines that `rows` gives for each of `count` days from `first`.
fn daily(header: &str, first: &str, count: usize, rows: impl Fn(usize, NaiveDate) -> String) -> String {
    let days = first.parse::<NaiveDate>().unwrap().iter_days().take(count).enumerate();
    days.fold(format!("{header}\n"), |file, (index, day)| file + &rows(index, day) + "\n")
}
