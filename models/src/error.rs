//! Inputs outside a formula's domain.

/// A value that a formula is not defined for.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{name} must be {expected}, not {value}")]
pub struct DomainError {
    name: &'static str,
    expected: &'static str,
    value: f64,
}

impl DomainError {
    /// `expected` completes "`name` must be …".
    pub fn new(name: &'static str, expected: &'static str, value: f64) -> Self {
        Self { name, expected, value }
    }
}

pub fn positive(name: &'static str, value: f64) -> Result<f64, DomainError> {
    if value > 0.0 && value.is_finite() { Ok(value) } else { Err(DomainError::new(name, "a number above 0", value)) }
}

pub fn non_negative(name: &'static str, value: f64) -> Result<f64, DomainError> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(DomainError::new(name, "a number of 0 or more", value))
    }
}

pub fn probability(name: &'static str, value: f64) -> Result<f64, DomainError> {
    if (0.0..=1.0).contains(&value) { Ok(value) } else { Err(DomainError::new(name, "between 0 and 1", value)) }
}
