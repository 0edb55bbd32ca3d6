//! A calibration as text.

use std::fmt;

use comfy_table::{Table, presets};

use super::check::{Check, verdict_name};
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
    let present = if finding.refutes_present() { format!("{present} (refuted)") } else { present };
    let verdict = if finding.fitted.is_ok() { verdict_name(finding.verdict) } else { "" };
    vec![finding.scope.clone(), finding.name.clone(), present, fitted, interval, verdict.into(), evidence]
}

fn check_row(check: &Check) -> Vec<String> {
    let before = check.error(|point| point.before);
    let after = if check.fitted.is_empty() { "no fit".into() } else { check.error(|point| point.after) };
    vec![check.model.clone(), check.evidence(), before, after, verdict_name(check.verdict()).into()]
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.version {
            0 => write!(f, "Calibration on run {}. The present values are the settings' or their defaults.", self.run)?,
            version => write!(f, "Calibration on run {}. The present values are version {version}.", self.run)?,
        }
        let header = ["scope", "parameter", "present", "fitted", "95% interval", "held-out test", "evidence"];
        write!(f, "\n\n{}", table(&header, self.findings.iter().map(finding_row).collect()))?;
        if self.findings.iter().any(Finding::refutes_present) {
            write!(f, "\n\nThe data refute a present value that lies outside its 95% interval.")?;
        }
        if !self.refuted.is_empty() {
            write!(
                f,
                "\n\nThe data refute these present values, though they cannot tell better ones. Review them under [model]:"
            )?;
            self.refuted.iter().try_for_each(|refuted| write!(f, "\n  {refuted}"))?;
        }
        if !self.checks.is_empty() {
            let header = ["model", "held out", "error before", "error after", "verdict"];
            write!(
                f,
                "\n\nError on the last twelve months, before and after a fit to the earlier ones. Adequate is within ±15%:"
            )?;
            write!(f, "\n\n{}", table(&header, self.checks.iter().map(check_row).collect()))?;
        }
        if !self.notes.is_empty() {
            writeln!(f)?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\nNote: {note}"))
    }
}
