//! Rewrites a query's syntax tree into one that DataFusion reads as PostgreSQL reads the original.
//!
//! One walk resolves names as PostgreSQL does. On the way down, `forms` and `calls` replace what DataFusion lacks by
//! plainer SQL. On the way up, with the class of each part known, `numbers` and `times` mend what it computes otherwise.

mod build;
mod calls;
mod class;
mod forms;
mod numbers;
mod scope;
mod times;
mod walk;

pub(crate) use self::scope::Output;
pub(crate) use self::walk::Rewriter;
