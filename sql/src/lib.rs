//! Read-only SQL for groundwatch: the prompt and the PostgreSQL server.
