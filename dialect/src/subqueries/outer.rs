//! Joins a subquery's answer to the rows that ask for it.

use datafusion::common::{JoinType, ScalarValue, internal_err, not_impl_err};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{count, first_value, max, min};
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr, lit, when,
};
use datafusion::prelude::ident;

use super::domain::{Domain, Names, columns, grouped, project};
use crate::functions::{INTERVAL, call};

pub(super) struct Outer<'a> {
    /// The rows as they came, and with the answers so far.
    given: LogicalPlan,
    rows: LogicalPlan,
    names: &'a Names,
}

/// A subquery's rows for all outer rows at once.
struct Inner {
    rows: LogicalPlan,
    /// Its first column.
    value: Expr,
    /// The key that pairs an outer row with its inner rows, on each side. `None` if all outer rows get the same.
    keys: Option<(Expr, Expr)>,
}

impl<'a> Outer<'a> {
    pub(super) fn new(rows: LogicalPlan, names: &'a Names) -> Self {
        Self { given: rows.clone(), rows, names }
    }

    pub(super) fn into_rows(self) -> LogicalPlan {
        self.rows
    }

    /// Adds the columns that answer a subquery expression, and gives what to put in its place.
    pub(super) fn join(&mut self, expr: Expr) -> Result<Expr> {
        let negate = |test: Expr, negated: bool| if negated { !test } else { test };
        match expr {
            Expr::Exists(test) => {
                let [rows] = self.summary(&self.inner(&test.subquery.subquery)?, [count(lit(1))])?;
                Ok(negate(rows.gt(lit(0_i64)).is_true(), test.negated))
            }
            Expr::ScalarSubquery(subquery) => {
                let inner = self.inner(&subquery.subquery)?;
                let summary = self.summary(&inner, [first_value(inner.value.clone(), Vec::new()), count(lit(1))])?;
                Ok(call("pg_only_row", summary.into()))
            }
            Expr::InSubquery(test) => {
                Ok(negate(self.any(*test.expr, Operator::Eq, &test.subquery.subquery)?, test.negated))
            }
            Expr::SetComparison(test) => match (test.quantifier, test.op.negate()) {
                (SetQuantifier::Any, _) => self.any(*test.expr, test.op, &test.subquery.subquery),
                (SetQuantifier::All, Some(opposite)) => Ok(!self.any(*test.expr, opposite, &test.subquery.subquery)?),
                (SetQuantifier::All, None) => not_impl_err!("{} ALL (SELECT …). Write NOT EXISTS instead", test.op),
            },
            other => internal_err!("{other} is no subquery"),
        }
    }

    fn inner(&self, subquery: &LogicalPlan) -> Result<Inner> {
        let value = columns(subquery.schema()).into_iter().next().unwrap_or(lit(1));
        let domain = Domain::new(&self.given, subquery, self.names)?;
        let Some(row_key) = domain.row_key() else { return Ok(Inner { rows: subquery.clone(), value, keys: None }) };
        let (rows, keys) = domain.apply(subquery)?;
        Ok(Inner { rows, value, keys: Some((row_key, keys[0].clone())) })
    }

    /// Gives each outer row some aggregates of its inner rows. They are NULL if a correlated subquery has no row.
    fn summary<const N: usize>(&mut self, inner: &Inner, aggregates: [Expr; N]) -> Result<[Expr; N]> {
        let names = [(); N].map(|()| self.names.next());
        let aggregates = aggregates.into_iter().zip(&names).map(|(aggregate, name)| aggregate.alias(name));
        self.add(inner, inner.keys.iter().cloned().collect(), aggregates.collect())?;
        Ok(names.map(ident))
    }

    /// Groups the inner rows by the second of each pair, and joins them where it equals the first.
    /// Gives a column that is NULL for an outer row without a match.
    fn add(&mut self, inner: &Inner, pairs: Vec<(Expr, Expr)>, aggregates: Vec<Expr>) -> Result<Option<Expr>> {
        let names: Vec<String> = pairs.iter().map(|_| self.names.next()).collect();
        let groups = grouped(inner.rows.clone(), pairs.iter().map(|(_, key)| key.clone()).collect(), aggregates)?;
        let mut list = columns(groups.schema());
        list.iter_mut().zip(&names).for_each(|(key, name)| *key = key.clone().alias(name));
        let test = conjunction(pairs.into_iter().zip(&names).map(|((key, _), name)| key.eq(ident(name))));
        let kind = if test.is_some() { JoinType::Left } else { JoinType::Inner };
        let rows = LogicalPlanBuilder::from(std::mem::take(&mut self.rows));
        self.rows = rows.join_on(project(groups, list)?, kind, test)?.build()?;
        Ok(names.last().map(ident))
    }

    /// `value op ANY (subquery)`: true on a hit, and else unknown if a NULL took part.
    fn any(&mut self, mut value: Expr, op: Operator, subquery: &LogicalPlan) -> Result<Expr> {
        let mut inner = self.inner(subquery)?;
        if inner.value.get_type(inner.rows.schema())? == INTERVAL {
            value = call("pg_micros", vec![value]);
            inner.value = call("pg_micros", vec![inner.value]);
        }
        let element = || inner.value.clone();
        let (hit, rows, known) = if op == Operator::Eq {
            let [rows, known] = self.summary(&inner, [count(lit(1)), count(element())])?;
            let pairs = inner.keys.iter().cloned().chain([(value.clone(), element())]).collect();
            (self.add(&inner, pairs, Vec::new())?.unwrap_or_default().is_not_null(), rows, known)
        } else {
            let aggregates = [count(lit(1)), count(element()), min(element()), max(element())];
            let [rows, known, least, greatest] = self.summary(&inner, aggregates)?;
            let hit = match op {
                Operator::Gt | Operator::GtEq => binary_expr(value.clone(), op, least),
                Operator::Lt | Operator::LtEq => binary_expr(value.clone(), op, greatest),
                Operator::NotEq => value.clone().not_eq(least).or(value.clone().not_eq(greatest)),
                _ => return not_impl_err!("{op} ANY (SELECT …). Write EXISTS instead"),
            };
            (hit, rows, known)
        };
        let is_unknown = rows.clone().gt(lit(0_i64)).and(value.is_null().or(known.lt(rows)));
        when(hit, lit(true)).when(is_unknown, lit(ScalarValue::Boolean(None))).otherwise(lit(false))
    }
}
