//! A calibration as text.

use std::fmt;

use comfy_table::{Table, presets};

use super::check::Check;
use super::{Calibration, Finding};

pub(super) fn table(header: &[&str], rows: Vec<Vec<String>>) -> String {
    Table::new().load_preset(presets::NOTHING).set_header(header).add_rows(rows).trim_fmt()
}

/// Four significant digits.
pub(super) fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if size < 1e-3 => format!("{value:.3e}"),
        size => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
    }
}

fn finding_row(finding: &Finding) -> Vec<String> {
    let (fitted, interval, evidence) = match finding.fitted {
        Ok(fit) => {
            (number(fit.value), format!("{} to {}", number(fit.low), number(fit.high)), finding.evidence.clone())
        }
        Err(reason) => ("kept".to_owned(), String::new(), reason.to_string()),
    };
    let present = finding.present.map(number).unwrap_or_default();
    vec![finding.scope.clone(), finding.name.clone(), present, fitted, interval, evidence]
}

fn check_row(check: &Check) -> Vec<String> {
    let (before, after) = (check.error(|point| point.before), check.error(|point| point.after));
    vec![check.model.clone(), check.evidence(), before, after, check.verdict().to_owned()]
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.version {
            0 => write!(f, "Calibration on run {}. The present values are the settings' or their defaults.", self.run)?,
            version => write!(f, "Calibration on run {}. The present values are version {version}.", self.run)?,
        }
        let header = ["scope", "parameter", "present", "fitted", "95% interval", "evidence"];
        write!(f, "\n\n{}", table(&header, self.findings.iter().map(finding_row).collect()))?;
        if !self.checks.is_empty() {
            let header = ["model", "held out", "error before", "error after", "within ±15%?"];
            write!(f, "\n\nError on the last twelve months, before and after a fit to the earlier ones:")?;
            write!(f, "\n\n{}", table(&header, self.checks.iter().map(check_row).collect()))?;
        }
        if !self.notes.is_empty() {
            writeln!(f)?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\nNote: {note}"))
    }
}
