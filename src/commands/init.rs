//! `init`: a settings file, with the few values that a newcomer must choose.

use std::fs::File;
use std::io::{BufRead, ErrorKind, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, bail};
use chrono_tz::Tz;
use groundwatch_models::{ClimatePreset, Parameters, presets};
use toml::Value;

use crate::settings::{TEMPLATE, find_zone};

#[derive(Debug, Default, clap::Args)]
pub(crate) struct Args {
    /// Where days begin, such as Europe/Kyiv [default: UTC]
    #[arg(long, visible_alias = "zone", alias = "tz", value_name = "ZONE", value_parser = find_zone)]
    timezone: Option<Tz>,
    /// Greatest grounding resistance allowed [default: 4]
    #[arg(long, value_name = "OHM", value_parser = above_zero)]
    norm_ohm: Option<f64>,
    /// Least availability allowed, as 0.999 or 99.9% [default: 0.999]
    #[arg(long, value_name = "SHARE", value_parser = availability)]
    availability_norm: Option<f64>,
    /// Longest restoration allowed [default: 5.2]
    #[arg(long, value_name = "HOURS", value_parser = above_zero)]
    restoration_norm_h: Option<f64>,
    #[arg(long, value_name = "PRESET", help = format!("Stands in for lightning data: {}", presets::climate_names()))]
    climate: Option<ClimatePreset>,
    /// Decides which months are winter [default: north]
    #[arg(long, value_name = "north|south", value_parser = hemisphere)]
    hemisphere: Option<String>,
    /// Ask nothing, even on a terminal
    #[arg(long)]
    no_input: bool,
    /// Replace the file if there is one
    #[arg(long)]
    force: bool,
}

fn above_zero(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite());
    number.ok_or_else(|| "write a number above 0, such as 4 or 5.2".into())
}

fn availability(text: &str) -> Result<f64, String> {
    // Moving the point in the text keeps 99.9% exactly 0.999.
    let share = text.trim().strip_suffix('%').map_or(text.trim().into(), |percent| format!("{}e-2", percent.trim()));
    let share = share.parse().ok().filter(|share: &f64| *share > 0.0 && *share <= 1.0);
    share.ok_or_else(|| "write a share up to 1, such as 0.999, or a percentage with its sign, such as 99.9%".into())
}

fn hemisphere(text: &str) -> Result<String, String> {
    let name = text.trim().to_lowercase();
    if ["north", "south"].contains(&name.as_str()) { Ok(name) } else { Err("write north or south".into()) }
}

struct Terminal<'a> {
    answers: &'a mut dyn BufRead,
    questions: &'a mut dyn Write,
}

impl Terminal<'_> {
    /// Asks for a value that no flag gave, until the answer is empty or can be read.
    fn fill<T>(
        &mut self,
        value: &mut Option<T>,
        question: &str,
        read: fn(&str) -> Result<T, String>,
    ) -> anyhow::Result<()> {
        while value.is_none() {
            write!(self.questions, "{question}: ")?;
            self.questions.flush()?;
            let mut answer = String::new();
            if self.answers.read_line(&mut answer)? == 0 {
                bail!("the input ended, so nothing was written. Pass --no-input to be asked nothing");
            }
            if answer.trim().is_empty() {
                break;
            }
            match read(answer.trim()) {
                Ok(given) => *value = Some(given),
                Err(problem) => writeln!(self.questions, "  {problem}")?,
            }
        }
        Ok(())
    }
}

impl Args {
    /// Writes the file, and gives what to tell the user.
    pub(crate) fn run(mut self, path: &Path) -> anyhow::Result<String> {
        let exists = || format!("{} exists already, and was left as it is. Pass --force to replace it", path.display());
        if !self.force && path.exists() {
            bail!(exists());
        }
        if !self.no_input && std::io::stdin().is_terminal() && std::io::stdout().is_terminal() {
            self.ask(Terminal { answers: &mut std::io::stdin().lock(), questions: &mut std::io::stdout() })?;
        }
        let file = if self.force { File::create(path) } else { File::create_new(path) };
        match file.and_then(|mut file| file.write_all(self.settings().as_bytes())) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => bail!(exists()),
            outcome => outcome.with_context(|| format!("cannot write {}", path.display()))?,
        }
        let mut text = format!("Wrote {}.", path.display());
        if self.timezone.is_none() {
            text += " Set `timezone` first: it decides where days begin.";
        }
        if self.climate.is_none() {
            text += "\nWith no lightning data, set `climate` too, or the expected availability will be unknown.";
        }
        Ok(text + "\nNext, import your list of sites: groundwatch import nodes FILE")
    }

    fn ask(&mut self, mut terminal: Terminal) -> anyhow::Result<()> {
        let usual = Parameters::default();
        writeln!(terminal.questions, "Press Enter to keep the value in brackets. You can change each one later.")?;
        terminal.fill(&mut self.timezone, "Time zone, such as Europe/Kyiv [UTC]", find_zone)?;
        let question = format!("Greatest grounding resistance allowed, Ω [{}]", usual.norm_ohm);
        terminal.fill(&mut self.norm_ohm, &question, above_zero)?;
        let question = format!("Least availability allowed [{}]", usual.availability_norm);
        terminal.fill(&mut self.availability_norm, &question, availability)?;
        let question = format!("Longest restoration allowed, hours [{}]", usual.restoration_norm_h);
        terminal.fill(&mut self.restoration_norm_h, &question, above_zero)?;
        let question = format!("Climate, to stand in for lightning data: {} [none]", presets::climate_names());
        terminal.fill(&mut self.climate, &question, str::parse)?;
        terminal.fill(&mut self.hemisphere, "Hemisphere, north or south [north]", hemisphere)
    }

    /// The template, with each chosen value in place of its commented line.
    fn settings(&self) -> String {
        let model = [
            ("norm_ohm", self.norm_ohm.map(Value::Float)),
            ("availability_norm", self.availability_norm.map(Value::Float)),
            ("restoration_norm_h", self.restoration_norm_h.map(Value::Float)),
            ("climate", self.climate.as_ref().map(|name| Value::String(name.to_string()))),
            ("hemisphere", self.hemisphere.clone().map(Value::String)),
        ];
        let mut text = TEMPLATE.to_owned();
        if model.iter().any(|(_, value)| value.is_some()) {
            text = text.replacen("\n# [model]\n", "\n[model]\n", 1);
        }
        let zone = ("timezone", self.timezone.map(|zone| Value::String(zone.name().into())));
        for (key, value) in model.into_iter().chain([zone]) {
            let commented = text.lines().find(|line| line.trim_start_matches('#').starts_with(&format!(" {key} = ")));
            if let Some((line, value)) = commented.zip(value) {
                text = text.replacen(&format!("\n{line}\n"), &format!("\n{key} = {value}\n"), 1);
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    #[test]
    fn it_asks_for_what_no_flag_gave_until_it_can_read_the_answer() {
        let mut args = Args { norm_ohm: Some(10.0), ..Args::default() };
        let mut answers = "Sydney\naustralia/sydney\n99.9\n99.95 %\n\nwet\nOceanic\nSouth\n".as_bytes();
        let mut shown = Vec::new();
        args.ask(Terminal { answers: &mut answers, questions: &mut shown }).unwrap();
        let shown = String::from_utf8(shown).unwrap();
        assert!(shown.contains("did you mean Australia/Sydney?") && !shown.contains("resistance"), "{shown}");

        let expected = "timezone = 'Australia/Sydney'\n\
                        model = { norm_ohm = 10, availability_norm = 0.9995, climate = 'oceanic', hemisphere = 'south' }";
        assert_eq!(toml::from_str::<Settings>(&args.settings()).unwrap(), toml::from_str(expected).unwrap());
    }
}
