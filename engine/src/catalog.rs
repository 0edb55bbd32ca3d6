//! The tables of one session. Each is loaded when first named, and then stays as it was.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow::datatypes::Schema;
use async_trait::async_trait;
use datafusion::catalog::{SchemaProvider, TableProvider};
use datafusion::error::DataFusionError;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::TableType;
use groundwatch_schemas::tables;
use groundwatch_store::{DataFile, Pin, Store};

use crate::scan::FileTable;
use crate::{Query, TableDoc, built_in_queries, names};

#[derive(Debug)]
pub(crate) struct Catalog {
    store: Store,
    url: ObjectStoreUrl,
    /// `None` for the newest of each. A table that is missing from a map is empty.
    inputs: Option<BTreeMap<String, Pin>>,
    results: BTreeMap<String, Pin>,
    /// The names of the user's own queries.
    own: BTreeSet<String>,
    loaded: Mutex<BTreeMap<String, Arc<FileTable>>>,
}

fn built_in(name: &str) -> Option<&'static Query> {
    built_in_queries().iter().find(|query| query.name() == name)
}

impl Catalog {
    pub(crate) fn new(
        store: Store,
        url: ObjectStoreUrl,
        inputs: Option<BTreeMap<String, Pin>>,
        results: BTreeMap<String, Pin>,
        own: BTreeSet<String>,
    ) -> Self {
        Self { store, url, inputs, results, own, loaded: Mutex::default() }
    }

    /// The tables that users are told of.
    pub(crate) fn docs(&self) -> Vec<TableDoc> {
        let results = built_in_queries().iter().filter(|query| !query.internal).map(|query| query.table.clone());
        let stored = |table: TableDoc| TableDoc { name: names::stored_name(&table.name, &self.own), ..table };
        let own = self.own.iter().map(|name| TableDoc {
            name: name.clone(),
            meaning: format!("The result of {name}.sql in queries_dir"),
            columns: Vec::new(),
        });
        tables::all().map(TableDoc::of).chain(results).map(stored).chain(own).collect()
    }

    /// Fixes a table's content, unless it is fixed already.
    pub(crate) fn set(&self, name: &str, schema: &Schema, files: Vec<DataFile>) -> Arc<FileTable> {
        let table = || Arc::new(FileTable::new(self.store.clone(), self.url.clone(), schema, files));
        self.loaded().entry(name.into()).or_insert_with(table).clone()
    }

    fn loaded(&self) -> MutexGuard<'_, BTreeMap<String, Arc<FileTable>>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn load(&self, name: &str) -> groundwatch_store::Result<Option<Arc<FileTable>>> {
        let plain = names::built_in_name(name, &self.own);
        let input = plain.and_then(tables::find);
        let pinned = match input {
            Some(table) if table.name == tables::RUNS.name => None,
            Some(_) => self.inputs.as_ref(),
            None => Some(&self.results),
        };
        let snapshot = match pinned.map(|pins| pins.get(name)) {
            Some(None) => None,
            Some(Some(pin)) => Some(self.store.pinned(name, pin).await?),
            None => self.store.snapshot(name, None).await?,
        };
        // The declared columns come first: those that an earlier release did not write read as NULL.
        let declared = input.map(|table| table.schema()).or_else(|| Some(built_in(plain?)?.table.schema()));
        let schema = declared.or_else(|| Some(snapshot.as_ref()?.schema.clone()));
        Ok(schema.map(|schema| self.set(name, &schema, snapshot.map(|snapshot| snapshot.files).unwrap_or_default())))
    }
}

#[async_trait]
impl SchemaProvider for Catalog {
    fn table_names(&self) -> Vec<String> {
        self.docs().into_iter().map(|table| table.name).collect()
    }

    async fn table(&self, name: &str) -> datafusion::error::Result<Option<Arc<dyn TableProvider>>> {
        let loaded = self.loaded().get(name).cloned();
        let table = match loaded {
            None => self.load(name).await.map_err(|error| DataFusionError::External(error.into()))?,
            loaded => loaded,
        };
        Ok(table.map(|table| table as _))
    }

    async fn table_type(&self, name: &str) -> datafusion::error::Result<Option<TableType>> {
        Ok(self.table_exist(name).then_some(TableType::Base))
    }

    fn table_exist(&self, name: &str) -> bool {
        let is_declared = |name| tables::find(name).is_some() || built_in(name).is_some();
        names::built_in_name(name, &self.own).is_some_and(is_declared)
            || self.results.contains_key(name)
            || self.loaded().contains_key(name)
    }
}

/// The same tables, but a name that one of the user's own queries has taken means the built-in table.
#[derive(Debug)]
pub(crate) struct BuiltInView(Arc<Catalog>);

impl BuiltInView {
    /// `None` if the user has taken no such name.
    pub(crate) fn of(catalog: &Arc<Catalog>) -> Option<Self> {
        let is_taken = |name: &String| tables::find(name).is_some() || built_in(name).is_some();
        catalog.own.iter().any(is_taken).then(|| Self(catalog.clone()))
    }

    fn stored_name(&self, name: &str) -> String {
        let is_declared = tables::find(name).is_some() || built_in(name).is_some();
        if is_declared { names::stored_name(name, &self.0.own) } else { name.into() }
    }
}

#[async_trait]
impl SchemaProvider for BuiltInView {
    fn table_names(&self) -> Vec<String> {
        self.0.table_names()
    }

    async fn table(&self, name: &str) -> datafusion::error::Result<Option<Arc<dyn TableProvider>>> {
        self.0.table(&self.stored_name(name)).await
    }

    fn table_exist(&self, name: &str) -> bool {
        self.0.table_exist(&self.stored_name(name))
    }
}
