//! Durable tables for groundwatch: Parquet under a Delta Lake log.
