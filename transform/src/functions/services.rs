//! services.

use super::Formula;

pub(super) const FORMULAS: &[Formula] = &[];
