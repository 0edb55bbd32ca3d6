//! The nightly run of groundwatch.
