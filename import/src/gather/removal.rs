//! What `--sync` says of the rows that it takes out, and when it refuses to.

use crate::error::{Error, counted, listed, quoted};
use crate::rules::{Rules, Sign};

/// The rows that a list or a log has, and that the files lack.
pub(super) struct Removal<'a> {
    pub(super) ids: Vec<&'a str>,
    pub(super) noun: &'static str,
    /// What is done to them, as in "is retired".
    pub(super) fate: &'static str,
}

impl Removal<'_> {
    fn names(&self) -> String {
        listed(self.ids.iter().map(|id| quoted(id)))
    }

    /// A cut or filtered export would otherwise empty the table.
    pub(super) fn refuse(&self, of: usize, rules: &Rules) -> Result<(), Error> {
        if rules.allows(Sign::MassRemoval) {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "--sync would leave {} of {} {}: {}.\nNothing was imported. Check that the export is whole, or pass \
             --allow mass-removal.",
            self.ids.len(),
            counted(of as u64, self.noun),
            self.fate,
            self.names(),
        )))
    }

    pub(super) fn note(&self, dry_run: bool) -> Option<String> {
        let verb = if dry_run { "would be " } else { "" };
        let count = counted(self.ids.len() as u64, self.noun);
        (!self.ids.is_empty()).then(|| format!("{count} not in the file, {verb}{}: {}", self.fate, self.names()))
    }
}
