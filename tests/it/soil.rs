//! soil.
