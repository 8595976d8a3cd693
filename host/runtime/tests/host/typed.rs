use hostel::{ErrorKind, EventKind, Host, Package};

use crate::support::demo::hostel::runtime::types::Error as WitError;
use crate::support::demo::test::demo::values::{Access, Colour, Everything, Shape};
use crate::support::{Sim, app, assert_has, explain, manifest, named, silent_notes, wasm};

/// A client that is bound to one provider, `p`.
async fn connected(provider: Package) -> Sim {
    let sim = Sim::new(Host::builder().interface(silent_notes())).await;
    sim.host.install_with(provider, named("p")).await.unwrap();
    sim.host.install_with(app("typed-client"), named("client")).await.unwrap();
    sim.host.set_allowlisted("client", true).unwrap();
    sim.host.start_service("client/Client").unwrap();
    assert_eq!(ask(&sim, "bind p Values").await, "()");
    sim.clock.settle().await;
    sim
}

async fn ask(sim: &Sim, command: &str) -> String {
    sim.dump("client/Client", command).await.unwrap()
}

async fn live_counters(sim: &Sim) -> u32 {
    sim.clock.settle().await;
    let connection = sim.host.bind("p/Values").unwrap();
    let binder = connection.binder().await.unwrap();
    binder
        .function::<(), (u32,)>("test:demo/values", "live-counters")
        .unwrap()
        .call(())
        .await
        .unwrap()
        .0
}

/// The provider as if it had been built from other WIT: one name is swapped for one as long.
fn provider_with(old: &str, new: &str) -> Package {
    let mut bytes = wasm("typed-provider");
    for start in 0..bytes.len() - old.len() {
        if bytes[start..].starts_with(old.as_bytes()) {
            bytes[start..start + old.len()].copy_from_slice(new.as_bytes());
        }
    }
    Package::from_bytes(&manifest("typed-provider"), bytes).unwrap()
}

#[tokio::test]
async fn every_value_type_crosses() {
    let sim = connected(app("typed-provider")).await;
    assert_eq!(ask(&sim, "echo").await, "true");
    assert_eq!(ask(&sim, "echo-flat").await, "true");
    assert_eq!(ask(&sim, "echo-lists").await, "true");
    assert_eq!(ask(&sim, "negate -100").await, "100");
    assert_eq!(ask(&sim, "negate 100").await, "-100");
    assert_eq!(ask(&sim, "echo-bytes 0").await, "true");
    assert_eq!(ask(&sim, "echo-bytes 65536").await, "true");
    assert_eq!(ask(&sim, "whoami").await, r#"("p", "client")"#);
}

#[tokio::test]
async fn the_size_limit_holds_both_ways() {
    let sim = connected(app("typed-provider")).await;
    assert_has(&ask(&sim, "echo-bytes 1048576").await, &["too-large"]);
    assert_has(&ask(&sim, "zeroes 1048576").await, &["too-large: the reply"]);
    assert_eq!(ask(&sim, "zeroes 1000000").await, "1000000");
}

#[tokio::test]
async fn resources_are_owned_borrowed_and_dropped() {
    let sim = connected(app("typed-provider")).await;
    ask(&sim, "new 10").await;
    assert_eq!(ask(&sim, "several 3").await, "4");
    assert_eq!(ask(&sim, "add 0 5").await, "15");
    assert_eq!(ask(&sim, "total").await, "21");
    assert_eq!(live_counters(&sim).await, 4);

    assert_eq!(ask(&sim, "consume").await, "15");
    assert_eq!(live_counters(&sim).await, 3);
    ask(&sim, "drop").await;
    assert_eq!(live_counters(&sim).await, 0);
}

#[tokio::test]
async fn a_dead_clients_resources_are_released() {
    let sim = connected(app("typed-provider")).await;
    ask(&sim, "several 5").await;
    assert_eq!(live_counters(&sim).await, 5);
    sim.host.force_stop("client").unwrap();
    assert_eq!(live_counters(&sim).await, 0);
}

#[tokio::test]
async fn calls_work_again_after_a_restart_and_old_resources_do_not() {
    let sim = connected(app("typed-provider")).await;
    ask(&sim, "new 1").await;
    sim.host.kill("p", 0).unwrap();
    assert_has(&ask(&sim, "echo").await, &["dead-object"]);

    sim.advance(1).await;
    assert_eq!(ask(&sim, "echo").await, "true");
    assert_has(&ask(&sim, "add 0 1").await, &["dead-object"]);
    assert_has(&ask(&sim, "total").await, &["dead-object"]);
    assert_eq!(ask(&sim, "drop").await, "1");
}

#[tokio::test]
async fn a_client_holds_two_providers() {
    let sim = connected(app("typed-provider")).await;
    sim.host.install_with(app("typed-provider"), named("q")).await.unwrap();
    ask(&sim, "bind q Values").await;
    assert_eq!(ask(&sim, "whoami").await, r#"("q", "client")"#);
    assert_eq!(ask(&sim, "on p/Values whoami").await, r#"("p", "client")"#);

    // A method follows its resource. Any other function follows the choice, and may be wrong.
    ask(&sim, "on p/Values new 7").await;
    assert_eq!(ask(&sim, "add 0 1").await, "8");
    assert_has(&ask(&sim, "on q/Values total").await, &["invalid-argument", "another provider"]);
    assert_eq!(ask(&sim, "on q/Values echo").await, "true");
}

#[tokio::test]
async fn only_a_service_that_lists_the_interface_carries_it() {
    let sim = connected(app("typed-provider")).await;
    ask(&sim, "bind p Silent").await;
    assert_has(&ask(&sim, "on p/Silent echo").await, &["not-found", "`interfaces`"]);
}

#[tokio::test]
async fn without_permission_there_is_no_provider() {
    let guarded = manifest("typed-provider")
        .replace("exported = true", "exported = true\npermission = \"values\"");
    let sim = connected(app("typed-provider")).await;
    let package = Package::from_bytes(&guarded, wasm("typed-provider")).unwrap();
    sim.host.install_with(package, named("p")).await.unwrap();
    assert_has(&ask(&sim, "bind p Values").await, &["security", "`values`"]);
    assert_has(&ask(&sim, "echo").await, &["dead-object"]);
}

#[tokio::test]
async fn compatible_versions_link_and_others_are_refused() {
    for version in ["@1.0.0", "@1.9.3"] {
        let sim = connected(provider_with("@1.2.0", version)).await;
        assert_eq!(ask(&sim, "echo").await, "true");
    }
    let sim = connected(provider_with("@1.2.0", "@2.0.0")).await;
    assert_has(&ask(&sim, "echo").await, &["incompatible", "`echo`", "1.2.0", "2.0.0"]);
}

#[tokio::test]
async fn a_function_that_differs_is_refused_and_the_rest_work() {
    let sim = connected(provider_with("latitude", "altitude")).await;
    assert_has(&ask(&sim, "echo").await, &["incompatible", "latitude: f64", "altitude: f64"]);
    assert_eq!(ask(&sim, "echo-bytes 3").await, "true");

    let sim = connected(provider_with("echo-bytes", "echo-bites")).await;
    assert_has(&ask(&sim, "echo-bytes 3").await, &["incompatible", "does not have it"]);
}

#[tokio::test]
async fn a_dead_callee_is_an_error_wherever_there_is_room_for_one() {
    for function in ["panic-with-error", "panic-with-text", "panic-with-variant"] {
        let sim = connected(app("typed-provider")).await;
        assert_has(&ask(&sim, function).await, &["dead-object: the process `p` has died"]);
    }

    let mut sim = connected(app("typed-provider")).await;
    let error = sim.dump("client/Client", "panic-with-nothing").await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DeadObject);
    assert_has(
        &sim.log().await,
        &["client process-death reason=crash", "panic-with-nothing` failed with dead-object"],
    );
}

#[tokio::test]
async fn a_binder_crosses_and_a_call_back_on_it_would_deadlock() {
    let mut sim = connected(app("typed-provider")).await;
    assert_has(&ask(&sim, "call-back").await, &["would-deadlock", "p -> client -> p"]);
    assert_has(&sim.log().await, &["called back one-way"]);
}

#[tokio::test]
async fn a_slow_call_times_out_or_else_raises_an_anr() {
    let mut sim = connected(app("typed-provider")).await;
    sim.clock.settle().await;
    let later = async |seconds| {
        tokio::task::yield_now().await;
        sim.advance(seconds).await;
    };
    let (reply, ()) = tokio::join!(ask(&sim, "within 1 p/Values sleep 2"), later(2));
    assert_has(&reply, &["timed-out"]);

    // The system's call has 20 s. The client's own begins a second in, from the background: 200 s.
    let (_, ()) = tokio::join!(sim.dump("client/Client", "soon sleep 3600"), later(201));
    let reports: Vec<_> = (sim.events().await.into_iter())
        .filter_map(
            |event| if let EventKind::Anr(report) = event.kind { Some(report) } else { None },
        )
        .collect();
    let [client, provider] = &reports[..] else { panic!("{reports:#?}") };
    assert_eq!((&*client.callback, &client.waiting_for[..]), ("dump", &["p".to_owned()][..]));
    assert_has(&client.stack.join("\n"), &["typed_client::"]);
    assert_eq!(provider.callback, "test:demo/values.sleep");
}

#[tokio::test]
async fn an_import_that_the_manifest_does_not_list_is_refused() {
    let sim = Sim::new(Host::builder().interface(silent_notes())).await;
    let unlisted = manifest("typed-client").replace("uses =", "# uses =");
    let package = Package::from_bytes(&unlisted, wasm("typed-client")).unwrap();
    let error = explain(sim.host.install_with(package, named("client")).await.unwrap_err());
    assert_has(&error, &["test:demo/values@1.2.0", "`uses`"]);
}

#[tokio::test]
async fn the_embedder_calls_with_static_types() {
    let sim = connected(app("typed-provider")).await;
    let connection = sim.host.bind("p/Values").unwrap();
    let binder = connection.binder().await.unwrap();
    let value = Everything {
        truth: false,
        small: (1, -2, 3, -4),
        large: (5, -6, 7, -8),
        latitude: 0.25,
        letter: 'é',
        text: "text".into(),
        bytes: vec![9; 100],
        shapes: vec![Shape::Label("x".into())],
        colour: Colour::Red,
        access: Access::WRITE,
        maybe: Some(Some(1)),
        outcome: Ok("ok".into()),
    };
    type Echoed = (Result<Everything, WitError>,);
    let echo = binder.function::<(Everything,), Echoed>("test:demo/values@1.0.0", "echo").unwrap();
    let (echoed,) = echo.call((value.clone(),)).await.unwrap();
    assert_eq!(format!("{:?}", echoed.unwrap()), format!("{value:?}"));

    let refusal = |interface, name| binder.function::<(u32,), Echoed>(interface, name).unwrap_err();
    assert_eq!(refusal("test:demo/values", "echo").kind(), ErrorKind::Incompatible);
    assert_has(refusal("test:demo/values@2.0.0", "echo").message(), &["2.0.0", "1.2.0", "`echo`"]);
    assert_has(refusal("test:demo/values", "ehco").message(), &["did you mean `echo`?"]);
    assert_eq!(refusal("test:demo/values", "total").kind(), ErrorKind::Unsupported);
    assert_eq!(refusal("hostel:runtime/service", "on-destroy").kind(), ErrorKind::NotFound);

    sim.host.kill("p", 0).unwrap();
    assert_eq!(echo.call((value,)).await.unwrap_err().kind(), ErrorKind::DeadObject);
}

#[tokio::test]
async fn the_embedder_calls_with_text() {
    let sim = connected(app("typed-provider")).await;
    let connection = sim.host.bind("p/Values").unwrap();
    let binder = connection.binder().await.unwrap();
    assert_eq!(binder.call_wave("whoami", &[]).await.unwrap(), r#"ok(("p", "system"))"#);
    let reply = binder.call_wave("test:demo/values.echo-bytes", &["[1, 2]"]).await;
    assert_eq!(reply.unwrap(), "ok([1, 2])");

    for arguments in [&[][..], &["many"]] {
        let error = binder.call_wave("zeroes", arguments).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert_has(error.message(), &["func(u32)"]);
    }
}
