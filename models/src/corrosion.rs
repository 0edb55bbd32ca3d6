//! Corrosion model.

use serde::{Deserialize, Serialize};

use crate::DomainError;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CorrosionParameters {}

impl CorrosionParameters {
    pub(crate) fn validate(&self) -> Result<(), DomainError> {
        Ok(())
    }
}
