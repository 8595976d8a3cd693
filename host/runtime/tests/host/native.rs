use hostel::{
    Call, Error, ErrorKind, Host, NativeContext, NativePackage, NativeService, Parcel,
    ServiceOptions, Start, StartResult,
};

use crate::support::{Sim, app, assert_has, named};

struct Tool {
    context: NativeContext,
    calls: u32,
}

impl NativeService for Tool {
    async fn on_start_command(&mut self, start: Start) -> StartResult {
        if start.intent.is_some_and(|intent| intent.action.as_deref() == Some("once")) {
            self.context.stop_self(Some(start.id));
        }
        StartResult::RedeliverIntent
    }

    async fn on_transact(&mut self, call: Call) -> Result<Parcel, Error> {
        assert_ne!(call.request.data, b"panic", "as asked");
        self.calls += 1;
        Ok(format!("{} {}", call.caller.package(), self.calls).into())
    }
}

async fn with_tools() -> Sim {
    let create = |context| Tool { context, calls: 0 };
    let tools = NativePackage::new("tools").service("Open", create).service_with(
        "Guarded",
        ServiceOptions::new().permission("tools.use"),
        create,
    );
    let sim = Sim::with_probes(Host::builder().publish(tools), &["a"]).await;
    sim.host.launch("a/Home").unwrap();
    sim
}

#[tokio::test]
async fn a_guest_starts_and_binds_it_like_any_other() {
    let mut sim = with_tools().await;
    sim.dump("a/Home", "start-service tools/Open action=once").await.unwrap();
    assert_has(
        &sim.log().await,
        &["tools/Open on-start-command id=1 action=once", "tools/Open on-destroy"],
    );

    sim.dump("a/Home", "bind c tools/Open auto-create; bind d tools/Guarded auto-create")
        .await
        .unwrap();
    sim.dump("a/Home", "transact c hello").await.unwrap();
    assert_has(&sim.log().await, &["bind -> true", "bind -> security", "reply a 1"]);
}

#[tokio::test]
async fn a_panic_is_a_crash_and_its_work_is_redelivered() {
    let mut sim = with_tools().await;
    sim.host.start_service("tools/Open").unwrap();
    let connection = sim.host.bind("tools/Open").unwrap();
    assert_eq!(connection.call(1, "").await.unwrap(), b"system 1");
    assert_eq!(connection.call(1, "panic").await.unwrap_err().kind(), ErrorKind::DeadObject);

    sim.advance(1).await;
    assert_has(
        &sim.log().await,
        &["tools process-death reason=crash", "id=1 action=none flags=redelivery"],
    );
    assert_eq!(connection.call(1, "").await.unwrap(), b"system 1");
}

#[tokio::test]
async fn no_package_can_take_its_name() {
    let sim = with_tools().await;
    let refusal = sim.host.install_with(app("probe"), named("tools")).await.unwrap_err();
    assert_has(&refusal.to_string(), &["built into this host"]);
    assert_eq!(sim.host.uninstall("tools").await.unwrap_err().kind(), ErrorKind::InvalidArgument);
}
