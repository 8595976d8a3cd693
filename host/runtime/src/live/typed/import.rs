//! The client's side of a typed call.

use std::sync::Arc;

use hostel_core::{Error, ErrorKind};
use semver::Version;
use wasmtime::StoreContextMut;
use wasmtime::component::types::ComponentFunc;
use wasmtime::component::{Linker, Type, Val};

use super::interfaces::Export;
use super::resources::Values;
use super::signature::versions_agree;
use super::{DynamicCall, plain, provider, publisher};
use crate::live::binder::Node;
use crate::live::guest::Guest;
use crate::live::guest::{await_reply, error_value};
use crate::live::process::{Crash, Outcome, Process};

/// The binder that a call goes through, the process that answers it, and the function there.
type Route<'a> = (Arc<Node>, &'a Arc<Process>, Arc<Export>);

/// A function that a component imports from whichever package turns out to provide it.
pub(super) struct Import {
    pub(super) interface: Arc<str>,
    pub(super) version: Option<Version>,
    pub(super) name: String,
    pub(super) signature: String,
    pub(super) has_resources: bool,
}

impl Import {
    pub(super) fn define(
        self,
        linker: &mut Linker<Guest>,
        interface: &str,
        ty: ComponentFunc,
    ) -> wasmtime::Result<()> {
        if let Some(define) = plain::definer(&ty) {
            return define(&mut linker.instance(interface)?, self, ty);
        }
        let import = Arc::new(self);
        linker.instance(interface)?.func_new_async(
            &import.name.clone(),
            move |store, ty, arguments, results| {
                let import = import.clone();
                Box::new(async move {
                    let values = match import.call(store, &ty, arguments).await? {
                        Ok(values) => values,
                        Err(error) => vec![import.failure(&ty, &error)?],
                    };
                    results.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
                    Ok(())
                })
            },
        )
    }

    async fn call(
        &self,
        mut store: StoreContextMut<'_, Guest>,
        ty: &ComponentFunc,
        arguments: &[Val],
    ) -> Outcome<Vec<Val>> {
        let arguments = Values::pack(&mut store, arguments.to_vec(), self.has_resources, None)?;
        let guest = store.data();
        let receiver = arguments.receiver().cloned();
        let (node, callee, export) = match self.route(guest, receiver.as_ref()) {
            Ok(route) => route,
            Err(error) => return Ok(Err(error)),
        };
        let call = DynamicCall { node, export, arguments };
        let response = callee.call(guest.caller(), guest.typed.timeout, call);
        let results = match await_reply(&mut store, response).await {
            Ok(results) => results,
            Err(error) => return Ok(Err(error)),
        };
        let expected: Vec<_> =
            if results.has_resources() { ty.results().collect() } else { Vec::new() };
        // A result holds no borrows, so there are no loans to end.
        Ok(results.unpack(&mut store, &expected)?.map(|(values, _)| values))
    }

    /// Finds the provider, and checks that it means the same by this function.
    pub(super) fn route<'a>(
        &self,
        guest: &'a Guest,
        receiver: Option<&'a Arc<Node>>,
    ) -> Result<Route<'a>, Error> {
        let Self { interface, name, .. } = self;
        let receiver = receiver.filter(|_| name.starts_with("[method]"));
        let chosen = guest.typed.selected.as_ref().or_else(|| guest.typed.providers.get(interface));
        let node = receiver.or(chosen).ok_or_else(|| {
            ErrorKind::NotFound.because(format!(
                "no provider of `{interface}` is connected; bind to one and wait for on-service-connected"
            ))
        })?;
        let (callee, exported) = if receiver.is_some() {
            provider(node, interface)
        } else {
            publisher(node, interface)
        }?;

        let export = exported.functions.get(name);
        let problem = match export {
            _ if !versions_agree(self.version.as_ref(), exported.version.as_ref()) => {
                "the versions are not compatible".into()
            }
            Some(export) if export.signature == self.signature => {
                return Ok((node.clone(), callee, export.clone()));
            }
            Some(export) => {
                format!("it is `{}` here and `{}` there", self.signature, export.signature)
            }
            None => "the provider does not have it".into(),
        };
        let show = |version: &Option<Version>| {
            version.as_ref().map_or("no version".into(), Version::to_string)
        };
        Err(ErrorKind::Incompatible.because(format!(
            "cannot call `{name}` of `{interface}`, which `{}` imports as {} and `{}` exports as {}: {problem}",
            guest.process.subject.package,
            show(&self.version),
            callee.subject.package,
            show(&exported.version),
        )))
    }

    /// The function's own way of returning `error`. Without one, the client crashes.
    pub(super) fn failure(&self, ty: &ComponentFunc, error: &Error) -> wasmtime::Result<Val> {
        let error_type = ty.results().next().and_then(|result| match result {
            Type::Result(result) => result.err(),
            _ => None,
        });
        let value = match error_type {
            Some(Type::String) => Some(Val::String(format!("{}: {error}", error.kind()))),
            Some(ty) if is_our_error(&ty) => Some(error_value(error)),
            Some(Type::Variant(variant)) => {
                let case = variant.cases().find(|case| case.ty.as_ref().is_some_and(is_our_error));
                case.map(|case| Val::Variant(case.name.into(), Some(Box::new(error_value(error)))))
            }
            _ => None,
        };
        value.map(|value| Val::Result(Err(Some(Box::new(value))))).ok_or_else(|| {
            Crash(format!(
                "`{}.{}` failed with {}: {error}. To receive that as an error, have it return \
                 `result<_, error>` with the `error` of `hostel:runtime/types`",
                self.interface,
                self.name,
                error.kind()
            ))
            .into()
        })
    }
}

fn is_our_error(ty: &Type) -> bool {
    let Type::Record(record) = ty else { return false };
    let is_kind =
        |ty: &Type| matches!(ty, Type::Enum(it) if it.names().any(|name| name == "would-deadlock"));
    record.fields().map(|field| field.name).eq(["kind", "code", "message"])
        && record.fields().next().is_some_and(|field| is_kind(&field.ty))
}
