//! The walk through an expression.

use std::ops::ControlFlow;

use datafusion::common::{not_impl_err, plan_err};
use datafusion::error::{DataFusionError, Result};
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments, Ident, NamedWindowExpr,
    Query, VisitMut, VisitorMut, WindowSpec, WindowType,
};

use super::Rewriter;
use crate::rewrite::build::last_name;
use crate::rewrite::class::Class;
use crate::rewrite::scope::{Source, named};
use crate::rewrite::{calls, forms, numbers, times};
use crate::syntax::folded;

impl Rewriter<'_> {
    /// Rewrites an expression, or those within a clause, and gives the class of the first.
    pub(super) fn expr(&mut self, expr: &mut impl VisitMut) -> Result<Class> {
        let mut walk = Walk { rewriter: self, queries_entered: 0, parts: vec![Vec::new()] };
        match expr.visit(&mut walk) {
            ControlFlow::Break(error) => Err(error),
            ControlFlow::Continue(()) => Ok(walk.parts[0].first().copied().unwrap_or(Class::Other)),
        }
    }

    /// The one column that a name stands for. What is wrong with any other name is left for DataFusion to say.
    fn source(&self, column: &Expr) -> Option<(&Source, String)> {
        let (table, name) = match column {
            Expr::Identifier(name) => (None, folded(name)),
            Expr::CompoundIdentifier(parts) => (Some(folded(parts.iter().nth_back(1)?)), folded(parts.last()?)),
            _ => return None,
        };
        for scope in self.scopes.iter().rev() {
            let found = match table.as_ref().map(|table| scope.table(table)) {
                Some(Some(table)) => named(&table.columns, &name),
                Some(None) => continue,
                None => named(&scope.columns, &name),
            };
            match found[..] {
                [source] => return Some((source, name)),
                [] if table.is_none() && !scope.is_open => {}
                _ => break,
            }
        }
        None
    }

    fn mend(&self, expr: &mut Expr, parts: &[Class]) -> Result<Class> {
        if let Some((source, name)) = self.source(expr) {
            if source.is_merged || source.column.planned != name {
                *expr = source.expr.clone();
            }
            return Ok(source.column.class);
        }
        let class = Class::of(expr, parts);
        if let Expr::Function(call) = expr {
            self.check_whole_row(call)?;
            self.spell_out_window(call)?;
            self.keep_input_order(call)?;
        }
        if !times::mend(expr, parts, class)? {
            numbers::mend(expr, parts);
        }
        Ok(class)
    }

    /// DataFusion reads `count(t.*)` as `count(*)`, and so counts the rows in which an outer join found no `t`.
    fn check_whole_row(&self, call: &Function) -> Result<()> {
        if let FunctionArguments::List(list) = &call.args
            && let [FunctionArg::Unnamed(FunctionArgExpr::QualifiedWildcard(name))] = &list.args[..]
            && self.scopes.last().and_then(|scope| scope.table(&last_name(name))).is_some_and(|table| table.is_optional)
        {
            return not_impl_err!("{call} over an outer join. Write a key column of {name} in place of *");
        }
        Ok(())
    }

    /// DataFusion passes over the name in `OVER (w ORDER BY x)`.
    fn spell_out_window(&self, call: &mut Function) -> Result<()> {
        let (Some(over), Some(scope)) = (&mut call.over, self.scopes.last()) else { return Ok(()) };
        let named = |name: &Ident| WindowSpec {
            window_name: Some(name.clone()),
            partition_by: Vec::new(),
            order_by: Vec::new(),
            window_frame: None,
        };
        let mut window = match &*over {
            WindowType::WindowSpec(window) => window.clone(),
            WindowType::NamedWindow(name) => named(name),
        };
        // A definition can name only one before it.
        let mut definitions = scope.windows.iter().rev();
        while let Some(name) = window.window_name.take() {
            let base = match definitions.find(|definition| folded(&definition.0) == folded(&name)).map(|found| &found.1)
            {
                Some(NamedWindowExpr::WindowSpec(base)) => base.clone(),
                Some(NamedWindowExpr::NamedWindow(other)) => named(other),
                None => return plan_err!("there is no window {name}. Define it with WINDOW {name} AS (…)"),
            };
            window = WindowSpec {
                window_name: base.window_name,
                partition_by: [base.partition_by, window.partition_by].concat(),
                order_by: [base.order_by, window.order_by].concat(),
                window_frame: window.window_frame.or(base.window_frame),
            };
        }
        *over = WindowType::WindowSpec(window);
        Ok(())
    }

    /// In PostgreSQL the rows of a sorted subquery reach `string_agg` and the like in their order.
    fn keep_input_order(&self, call: &mut Function) -> Result<()> {
        let Some(scope) = self.scopes.last().filter(|scope| !scope.order.is_empty()) else { return Ok(()) };
        let name = last_name(&call.name);
        let order = || match scope.order.iter().cloned().collect::<Option<Vec<_>>>() {
            Some(order) => Ok(order),
            None => not_impl_err!("{name} over a subquery sorted by a column that it lacks. Select that column too"),
        };
        match (name.as_str(), &mut call.over, &mut call.args) {
            ("string_agg" | "array_agg", None, FunctionArguments::List(list))
                if list.clauses.is_empty() && list.duplicate_treatment.is_none() =>
            {
                list.clauses.push(FunctionArgumentClause::OrderBy(order()?));
            }
            ("row_number" | "lag" | "lead", Some(WindowType::WindowSpec(window)), _)
                if window.order_by.is_empty() && scope.is_ungrouped =>
            {
                window.order_by = order()?;
            }
            _ => {}
        }
        Ok(())
    }
}

struct Walk<'a, 'b> {
    rewriter: &'a mut Rewriter<'b>,
    /// A subquery is rewritten whole on entering it, and then passed over.
    queries_entered: usize,
    /// For each expression that has been entered, the classes of its parts so far.
    parts: Vec<Vec<Class>>,
}

impl Walk<'_, '_> {
    fn note(&mut self, class: Result<Class>) -> ControlFlow<DataFusionError> {
        match class {
            Ok(class) => self.parts.last_mut().into_iter().for_each(|parts| parts.push(class)),
            Err(error) => return ControlFlow::Break(error),
        }
        ControlFlow::Continue(())
    }
}

impl VisitorMut for Walk<'_, '_> {
    type Break = DataFusionError;

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<DataFusionError> {
        self.queries_entered += 1;
        if self.queries_entered > 1 {
            return ControlFlow::Continue(());
        }
        let output = self.rewriter.query(query);
        self.note(output.map(|output| output.columns.first().map_or(Class::Other, |column| column.class)))
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<DataFusionError> {
        self.queries_entered -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<DataFusionError> {
        if self.queries_entered == 0 {
            loop {
                let plainer = if let Expr::Function(call) = expr { calls::plainer(call) } else { forms::plainer(expr) };
                match plainer {
                    Ok(Some(plainer)) => *expr = plainer,
                    Ok(None) => break,
                    Err(error) => return ControlFlow::Break(error),
                }
            }
            self.parts.push(Vec::new());
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<DataFusionError> {
        if self.queries_entered > 0 {
            return ControlFlow::Continue(());
        }
        let parts = self.parts.pop().unwrap_or_default();
        let class = self.rewriter.mend(expr, &parts);
        self.note(class)
    }
}
