//! File import for groundwatch.
