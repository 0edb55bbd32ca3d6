//! How our functions and sealed plans cross between processes.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::ScalarUDF;
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use groundwatch_transform::{Assumptions, scalar_functions};

use super::sealed::SealedExec;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The first byte of an encoded plan node.
const BALLISTA_NODE: u8 = 0;
const SEALED_NODE: u8 = 1;

/// Our functions, by the encoded release and assumptions that they are bound to.
type Bindings = HashMap<Vec<u8>, Vec<Arc<ScalarUDF>>>;

#[derive(Debug, Clone, Default)]
pub(super) struct Codec {
    ballista: Arc<BallistaPhysicalExtensionCodec>,
    /// A function does not show what it is bound to, so it is encoded by finding its equal here.
    bindings: Arc<Mutex<Bindings>>,
}

impl Codec {
    /// A codec that can encode the functions of a session with these assumptions.
    pub(super) fn bound_to(assumptions: &Assumptions) -> serde_json::Result<Self> {
        let codec = Self::default();
        codec.bindings().insert(serde_json::to_vec(&(VERSION, assumptions))?, scalar_functions(assumptions));
        Ok(codec)
    }

    fn bindings(&self) -> MutexGuard<'_, Bindings> {
        self.bindings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Arc<dyn ExecutionPlan>,
        buf: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        if let Some(sealed) = node.downcast_ref::<SealedExec>() {
            buf.push(SEALED_NODE);
            return sealed.encode(buf);
        }
        buf.push(BALLISTA_NODE);
        self.ballista.try_encode(node, buf, converter)
    }

    fn try_decode(
        &self,
        buf: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        match buf {
            [SEALED_NODE, rest @ ..] => Ok(Arc::new(SealedExec::decode(rest, self.clone())?)),
            [BALLISTA_NODE, rest @ ..] => self.ballista.try_decode(rest, inputs, context, converter),
            _ => exec_err!("the plan does not come from groundwatch {VERSION}"),
        }
    }

    fn try_encode_udf(&self, function: &ScalarUDF, buf: &mut Vec<u8>) -> Result<()> {
        let bindings = self.bindings();
        let found = bindings.iter().find(|(_, bound)| bound.iter().any(|ours| **ours == *function));
        // DataFusion's functions and the dialect's go by name alone.
        buf.extend(found.into_iter().flat_map(|(binding, _)| binding));
        Ok(())
    }

    fn try_decode_udf(&self, name: &str, buf: &[u8]) -> Result<Arc<ScalarUDF>> {
        if let Some(function) = groundwatch_dialect::function(name) {
            return Ok(function);
        }
        let mut bindings = self.bindings();
        if !bindings.contains_key(buf) {
            let unknown = |error| exec_datafusion_err!("the function {name} is not known here: {error}");
            let (version, assumptions): (String, serde_json::Value) = serde_json::from_slice(buf).map_err(unknown)?;
            // Another release may have other formulas.
            if version != VERSION {
                return exec_err!("the run is of groundwatch {version}, the cluster of {VERSION}; use one release");
            }
            bindings.insert(buf.into(), scalar_functions(&serde_json::from_value(assumptions).map_err(unknown)?));
        }
        let function = bindings[buf].iter().find(|function| function.name() == name);
        function.cloned().ok_or_else(|| exec_datafusion_err!("the function {name} is not known here"))
    }
}
