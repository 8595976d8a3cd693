//! Calls to WIT interfaces that the host was not built with.
//!
//! Client and provider are separate instances in separate stores, and either may die, so wasmtime
//! cannot link them. Each imported function is instead a host function that finds the provider,
//! checks that the two agree, and carries the values across as a binder call.

mod function;
mod import;
mod interfaces;
mod plain;
mod resources;
mod signature;
mod wave;
mod wire;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use hostel_core::{Error, ErrorKind, check_size};
use wasmtime::component::{ResourceAny, Val};

pub use self::function::Function;
use self::interfaces::{Export, Exported};
pub(crate) use self::interfaces::{Interfaces, base_name};
use self::resources::Values;
pub(crate) use self::resources::drop_lent;
use crate::live::binder::Node;
use crate::live::process::{Label, Origin, Outcome, Process, Program, Work};

/// One instance's side of its typed calls.
#[derive(Default)]
pub(crate) struct TypedState {
    /// The latest connected provider of each interface.
    providers: BTreeMap<Arc<str>, Arc<Node>>,
    selected: Option<Arc<Node>>,
    timeout: Option<Duration>,
    /// Its own resources that others hold, by keys that are never reused.
    lent: HashMap<u64, ResourceAny>,
    keys_issued: u64,
}

impl TypedState {
    pub(crate) fn connect(&mut self, node: &Arc<Node>) {
        self.providers.extend(node.interfaces().into_iter().map(|name| (name, node.clone())));
    }

    pub(crate) fn select(&mut self, provider: Option<Arc<Node>>, timeout: Option<Duration>) {
        (self.selected, self.timeout) = (provider, timeout);
    }
}

/// The process behind a binder, and what it exports as `interface`.
fn provider<'a>(
    node: &'a Node,
    interface: &str,
) -> Result<(&'a Arc<Process>, &'a Exported), Error> {
    let found = node.owner().and_then(|owner| {
        Some((owner, owner.package().code()?.interfaces.exported.get(interface)?))
    });
    found.ok_or_else(|| unpublished(interface))
}

/// As [`provider`], for a caller that holds nothing but the binder.
fn publisher<'a>(
    node: &'a Node,
    interface: &str,
) -> Result<(&'a Arc<Process>, &'a Exported), Error> {
    if node.publishes(interface) { provider(node, interface) } else { Err(unpublished(interface)) }
}

fn unpublished(interface: &str) -> Error {
    ErrorKind::NotFound.because(format!(
        "this binder does not carry `{interface}`; its service must list that under `interfaces`"
    ))
}

/// A call whose types are known only at run time.
struct DynamicCall {
    node: Arc<Node>,
    export: Arc<Export>,
    arguments: Values,
}

impl Work for DynamicCall {
    type Output = Values;

    fn label(&self) -> Label {
        Label::Typed(self.export.name.clone())
    }

    fn size(&self) -> u64 {
        self.arguments.size()
    }

    async fn run(self, program: &mut Program, origin: Origin) -> Outcome<Values> {
        let Self { node, export, arguments } = self;
        let instance = program.instance()?;
        let function = instance.inner.get_func(&mut instance.store, export.index);
        let function =
            function.ok_or_else(|| wasmtime::format_err!("`{}` is missing", export.name))?;
        let mut expected = Vec::new();
        if arguments.has_resources() {
            // Resource types are this instance's own, so the component's signature will not do.
            expected.extend(function.ty(&instance.store).params().map(|(_, ty)| ty));
        }
        let (arguments, loans) = match arguments.unpack(&mut instance.store, &expected)? {
            Ok(unpacked) => unpacked,
            Err(error) => return Ok(Err(error)),
        };

        instance.receive_through(&node, origin);
        let mut results = vec![Val::Bool(false); export.ty.results().len()];
        function.call_async(instance.enter(), &arguments, &mut results).await?;
        loans.end(&mut instance.store)?;
        let results =
            Values::pack(&mut instance.store, results, export.has_resources, Some(&node))?;
        let limit = instance.process().policy().binder_buffer;
        Ok(check_size("the reply", results.size(), limit).map(|()| results))
    }
}
