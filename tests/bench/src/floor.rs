//! Bare wasmtime: what the same work costs with no container around it.

use std::sync::mpsc;

use anyhow::{Context, Result};
use hostel::{Host, HostBuilder, HostInterface};
use wasmtime::component::types::ComponentItem;
use wasmtime::component::{
    Component, Instance, InstancePre, Linker, ResourceTable, ResourceType, TypedFunc,
};
use wasmtime::{Engine, Store};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

use crate::guests;

/// A guest that is compiled and linked.
pub(crate) struct Floor(InstancePre<Wasi>);

/// An instance of bench-echo.
pub(crate) struct Echo {
    store: Store<Wasi>,
    bare: TypedFunc<(Vec<u8>,), (Vec<u8>,)>,
}

#[derive(Default)]
pub(crate) struct Wasi {
    context: WasiCtx,
    table: ResourceTable,
}

/// The engine of a host that has ended. So the floor has Hostel's very settings, with epochs and
/// the same allocator, whatever they become. Nothing advances its epoch.
pub(crate) async fn engine(host: HostBuilder) -> Result<Engine> {
    let (sender, engines) = mpsc::channel();
    let interface = HostInterface::new(
        "bench:floor/engine",
        |_| (),
        move |linker, _| Ok(sender.send(linker.engine().clone())?),
    );
    host.interface(interface).build().await?.shutdown().await;
    Ok(engines.try_recv()?)
}

impl Floor {
    pub(crate) async fn of_echo() -> Result<Self> {
        Self::of_echo_as_in(Host::builder()).await
    }

    pub(crate) async fn of_echo_as_in(host: HostBuilder) -> Result<Self> {
        let file = guests::folder("bench-echo").join("app.wasm");
        let component = Component::from_file(&engine(host).await?, file)?;
        let mut linker = Linker::new(component.engine());
        wasmtime_wasi::p2::add_to_linker_async(&mut linker)?;
        // Wasmtime's own way to stub the rest would also redefine the resources that WASI has.
        linker.instance("hostel:runtime/ipc@0.1.0")?.resource(
            "binder",
            ResourceType::host::<()>(),
            |_, _| Ok(()),
        )?;
        let (component_type, engine) = (component.component_type(), component.engine());
        for (interface, import) in
            component_type.imports(engine).filter(|it| it.0.starts_with("hostel:"))
        {
            let ComponentItem::ComponentInstance(import) = import.ty else { continue };
            for (name, item) in import.exports(engine) {
                if let ComponentItem::ComponentFunc(_) = item.ty {
                    linker
                        .instance(interface)?
                        .func_new(name, |_, _, _, _| wasmtime::bail!("there is no host"))?;
                }
            }
        }
        Ok(Self(linker.instantiate_pre(&component)?))
    }

    /// An import that `linker` lacks traps if it is called.
    pub(crate) fn link(component: &Component, mut linker: Linker<Wasi>) -> Result<Self> {
        linker.define_unknown_imports_as_traps(component)?;
        Ok(Self(linker.instantiate_pre(component)?))
    }

    pub(crate) async fn instantiate(&self) -> Result<(Store<Wasi>, Instance)> {
        let mut store = Store::new(self.0.engine(), Wasi::default());
        store.set_epoch_deadline(1);
        let instance = self.0.instantiate_async(&mut store).await?;
        Ok((store, instance))
    }

    /// Instantiates bench-echo, and waits for its first reply.
    pub(crate) async fn launch(&self) -> Result<Echo> {
        let (mut store, instance) = self.instantiate().await?;
        let component = self.0.component();
        let interface = component.get_export_index(None, "bench:echo/echo@1.0.0");
        let bare = component.get_export_index(interface.as_ref(), "bare").context("no `bare`")?;
        let mut echo = Echo { bare: instance.get_typed_func(&mut store, bare)?, store };
        echo.relay(vec![7; 64], 1).await?;
        Ok(echo)
    }
}

impl Echo {
    /// Sends each reply as the next request, and returns the last.
    pub(crate) async fn relay(&mut self, mut data: Vec<u8>, times: u32) -> Result<Vec<u8>> {
        for _ in 0..times {
            (data,) = self.bare.call_async(&mut self.store, (data,)).await?;
        }
        Ok(data)
    }
}

impl WasiView for Wasi {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.context, table: &mut self.table }
    }
}
