//! The walk through a SELECT: its columns' names, and the clauses that refer to them.

use std::collections::HashSet;

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Distinct, ExcludeSelectItem, Expr, GroupByExpr, OrderByExpr, Select, SelectItem, SelectItemQualifiedWildcardKind,
    SetExpr, WildcardAdditionalOptions,
};

use super::{Rewriter, position};
use crate::rewrite::build::{bare, column_name, contains, last_name, number, quoted};
use crate::rewrite::forms;
use crate::rewrite::scope::{Column, Output, Scope, Source, named};
use crate::syntax::folded;

/// A select list with each `*` written out.
#[derive(Default)]
struct List {
    output: Output,
    exprs: Vec<Expr>,
    /// For each column, the index of the item that it comes from.
    items: Vec<usize>,
    /// DataFusion would expand a `*` to other columns.
    is_spelt_out: bool,
}

impl List {
    fn push(&mut self, item: usize, expr: Expr, column: Column) {
        self.items.push(item);
        self.exprs.push(expr);
        self.output.columns.push(column);
    }
}

impl Rewriter<'_> {
    pub(super) fn select(&mut self, select: &mut Select, keys: &mut [OrderByExpr]) -> Result<Output> {
        let is_ungrouped = matches!(&select.group_by, GroupByExpr::Expressions(groups, _) if groups.is_empty());
        let scope = self.tables(&mut select.from)?;
        self.scopes.push(Scope { is_ungrouped, ..scope });
        select.selection.iter_mut().for_each(forms::simplify_filter);
        self.expr(&mut select.selection)?;
        self.expr(&mut select.having)?;
        self.expr(&mut select.named_window)?;
        self.scopes.last_mut().into_iter().for_each(|scope| scope.windows = std::mem::take(&mut select.named_window));
        self.expr(&mut select.qualify)?;
        let mut list = self.list(&mut select.projection)?;

        if let GroupByExpr::Expressions(groups, _) = &mut select.group_by {
            *groups = groups
                .drain(..)
                .flat_map(|group| if let Expr::Tuple(all) = group { all } else { vec![group] })
                .collect();
            groups.iter_mut().try_for_each(|group| self.group(group, &list))?;
        }
        if let Some(Distinct::On(exprs)) = &mut select.distinct {
            for expr in exprs {
                match position(expr, &list.output) {
                    Some(index) => *expr = list.exprs[index].clone(),
                    None => drop(self.expr(expr)?),
                }
            }
        }
        for key in keys.iter_mut() {
            let mut index = position(&key.expr, &list.output);
            if index.is_none() {
                self.expr(&mut key.expr)?;
                index = list.exprs.iter().position(|expr| !list.output.is_open && bare(expr) == bare(&key.expr));
            }
            if let Some(index) = index {
                key.expr = number(index + 1);
            }
        }
        self.name_columns(select, keys, &mut list);
        self.scopes.pop();
        Ok(list.output)
    }

    fn list(&mut self, items: &mut [SelectItem]) -> Result<List> {
        let mut list = List::default();
        for (index, item) in items.iter_mut().enumerate() {
            let (expr, name, is_unnamed) = match item {
                SelectItem::ExprWithAlias { expr, alias } => (expr, folded(alias), false),
                SelectItem::UnnamedExpr(expr) => {
                    let name = implied_name(expr).unwrap_or_else(|| "?column?".into());
                    let is_unnamed = column_name(expr).is_none();
                    (expr, name, is_unnamed)
                }
                SelectItem::Wildcard(options) => {
                    let all = self.scopes.last().map(|scope| (scope.columns.clone(), scope.is_open));
                    self.star(index, all, options, &mut list)?;
                    continue;
                }
                SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), options) => {
                    let table = self.scopes.last().and_then(|scope| scope.table(&last_name(name)));
                    self.star(index, table.map(|table| (table.columns.clone(), table.is_open)), options, &mut list)?;
                    continue;
                }
                _ => {
                    list.output.is_open = true;
                    continue;
                }
            };
            forms::series_as_rows(expr);
            let class = self.expr(expr)?;
            if is_unnamed && self.keeps_names {
                list.output.is_open = true;
            } else {
                list.push(index, expr.clone(), Column { is_unnamed, ..Column::new(&name, class) });
            }
        }
        Ok(list)
    }

    fn star(
        &mut self,
        item: usize,
        columns: Option<(Vec<Source>, bool)>,
        options: &mut WildcardAdditionalOptions,
        list: &mut List,
    ) -> Result<()> {
        let (mut columns, is_open) = columns.unwrap_or((Vec::new(), true));
        list.output.is_open |= is_open || columns.is_empty() || options.opt_ilike.is_some();
        list.is_spelt_out |= columns.iter().any(|source| source.is_merged);
        let mut left_out: Vec<String> = match &options.opt_exclude {
            Some(ExcludeSelectItem::Single(name)) => vec![last_name(name)],
            Some(ExcludeSelectItem::Multiple(names)) => names.iter().map(last_name).collect(),
            None => Vec::new(),
        };
        if let Some(except) = &options.opt_except {
            left_out.extend([&except.first_element].into_iter().chain(&except.additional_elements).map(folded));
        }
        columns.retain(|source| !left_out.contains(&source.column.name));
        for replacement in options.opt_replace.iter_mut().flat_map(|replace| &mut replace.items) {
            let class = self.expr(&mut replacement.expr)?;
            let name = folded(&replacement.column_name);
            for source in columns.iter_mut().filter(|source| source.column.name == name) {
                list.is_spelt_out |= source.column.planned != name;
                source.expr = replacement.expr.clone();
                source.column = Column::new(&name, class);
            }
        }
        columns.into_iter().for_each(|source| list.push(item, source.expr, source.column));
        Ok(())
    }

    /// DataFusion reads a column's number or alias in a plain GROUP BY, but not within ROLLUP and the like.
    fn group(&mut self, group: &mut Expr, list: &List) -> Result<()> {
        let (Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets)) = group else {
            return self.expr(group).map(drop);
        };
        for member in sets.iter_mut().flatten() {
            let is_input = column_name(member).zip(self.scopes.last());
            let is_input = is_input.is_some_and(|(name, scope)| !named(&scope.columns, &name).is_empty());
            match position(member, &list.output).filter(|_| !is_input) {
                Some(index) => *member = list.exprs[index].clone(),
                None => drop(self.expr(member)?),
            }
        }
        Ok(())
    }

    /// Gives every column an alias, and one that is unique where DataFusion would mistake it for another.
    fn name_columns(&mut self, select: &mut Select, keys: &[OrderByExpr], list: &mut List) {
        let is_star = |item: &SelectItem| matches!(item, SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..));
        let mut seen = HashSet::new();
        for ((column, expr), item) in list.output.columns.iter_mut().zip(&list.exprs).zip(&list.items) {
            let is_from_star = is_star(&select.projection[*item]);
            if is_from_star && list.output.is_open {
                continue;
            }
            let is_computed = column_name(expr).is_none_or(|name| name != column.planned);
            if !seen.insert(column.planned.clone()) || (is_computed && self.hides_input(&column.name, select, keys)) {
                column.planned = self.unique(&column.name);
                list.is_spelt_out |= is_from_star;
            }
        }
        let mut projection = Vec::new();
        for (index, item) in select.projection.drain(..).enumerate() {
            let keeps_star = is_star(&item) && (!list.is_spelt_out || list.output.is_open);
            if keeps_star || (!is_star(&item) && !list.items.contains(&index)) {
                projection.push(item);
                continue;
            }
            let own = (0..list.items.len()).filter(|column| list.items[*column] == index);
            projection.extend(own.map(|column| SelectItem::ExprWithAlias {
                expr: list.exprs[column].clone(),
                alias: quoted(&list.output.columns[column].planned),
            }));
        }
        select.projection = projection;
    }

    /// Whether a sort key needs the input column that has an output column's name.
    fn hides_input(&self, name: &str, select: &Select, keys: &[OrderByExpr]) -> bool {
        let is_it = |part: &Expr| column_name(part).is_some_and(|found| found == name);
        let in_keys = |test: &dyn Fn(&Expr) -> bool| keys.iter().any(|key| contains(&key.expr, test));
        if in_keys(&|part| is_it(part) && matches!(part, Expr::CompoundIdentifier(_))) {
            return true;
        }
        let Some(scope) = self.scopes.last().filter(|_| in_keys(&is_it)) else { return false };
        // Where PostgreSQL has no such input to sort by, DataFusion's reading of the name as an alias stands.
        let is_aggregate = |part: &Expr| matches!(part, Expr::Function(call) if self.state.aggregate_functions().contains_key(&last_name(&call.name)));
        let is_group = matches!(&select.group_by, GroupByExpr::Expressions(groups, _) if groups.iter().any(is_it));
        let is_available = scope.is_ungrouped || is_group || in_keys(&is_aggregate);
        is_available && select.distinct != Some(Distinct::Distinct) && !named(&scope.columns, name).is_empty()
    }
}

/// The name that PostgreSQL gives a column without an alias.
fn implied_name(expr: &Expr) -> Option<String> {
    let word = match bare(expr) {
        Expr::Function(call) => return Some(last_name(&call.name)).filter(|name| name != "arrow_cast"),
        Expr::Cast { expr, data_type, .. } => {
            return implied_name(expr).or_else(|| Some(data_type.to_string().to_lowercase()));
        }
        Expr::TypedString(constant) => return Some(constant.data_type.to_string().to_lowercase()),
        Expr::Subquery(query) => {
            let SetExpr::Select(select) = query.body.as_ref() else { return None };
            return match select.projection.first()? {
                SelectItem::UnnamedExpr(expr) => implied_name(expr),
                SelectItem::ExprWithAlias { alias, .. } => Some(folded(alias)),
                _ => None,
            };
        }
        Expr::Case { else_result, .. } => return else_result.as_deref().and_then(column_name).or(Some("case".into())),
        Expr::Collate { expr, .. } => return implied_name(expr),
        Expr::Array(_) => "array",
        Expr::AtTimeZone { .. } => "timezone",
        Expr::Ceil { .. } => "ceil",
        Expr::Exists { .. } => "exists",
        Expr::Extract { .. } => "extract",
        Expr::Floor { .. } => "floor",
        Expr::Interval(_) => "interval",
        Expr::Position { .. } => "position",
        Expr::Substring { .. } => "substring",
        Expr::Trim { .. } => "btrim",
        expr => return column_name(expr),
    };
    Some(word.into())
}
