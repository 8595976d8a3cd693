//! Components that no compiler would make, whose start function is all that they do.

use hostel::DeathReason::{self, LaunchFailed, StartTimeout};
use hostel::{InstallError, InstallOptions, Package, PackageStatus};

use crate::scene::Scene;

pub(crate) fn package(body: &str) -> Package {
    let service = r#"(instance $none) (export "hostel:runtime/service@0.1.0" (instance $none))"#;
    let component = wat::parse_str(format!("(component {body} {service})")).unwrap();
    Package::from_bytes("package = 'raw'\n[[service]]\nname = 'Main'", component).unwrap()
}

pub(crate) async fn install(scene: &Scene, body: &str) -> Result<PackageStatus, InstallError> {
    scene.host.install_with(package(body), InstallOptions::new()).await
}

pub(crate) async fn expect_failed_launch(scene: &mut Scene, reason: DeathReason, cause: &str) {
    scene.host.start_service("raw/Main").unwrap();
    scene.expect_death("raw", reason, &[cause]).await;
}

fn starting_with(code: &str) -> String {
    format!("(core module $m (func $start {code}) (start $start)) (core instance (instantiate $m))")
}

#[tokio::test(flavor = "multi_thread")]
async fn a_start_function_that_spins_is_timed_out() {
    let mut scene = Scene::new(&[("launch-timeout", "3s")], &[]).await;
    install(&scene, &starting_with("(loop (br 0))")).await.unwrap();
    expect_failed_launch(&mut scene, StartTimeout, "instantiation").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_start_function_that_traps_fails_the_launch() {
    for (code, cause) in [("unreachable", "unreachable"), ("(call $start)", "stack exhausted")] {
        let mut scene = Scene::new(&[], &[]).await;
        install(&scene, &starting_with(code)).await.unwrap();
        expect_failed_launch(&mut scene, LaunchFailed, cause).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invented_or_stale_handle_is_a_trap() {
    let invented = "(drop (call $id (i32.const 1)))";
    let stale = "(local.set $it (call $new (i64.const 0))) (call $drop (local.get $it))
                 (drop (call $id (local.get $it)))";
    for code in [invented, stale] {
        let component = format!(
            r#"(import "hostel:runtime/ipc@0.1.0" (instance $ipc
                (export "binder" (type $binder (sub resource)))
                (export "[constructor]binder" (func (param "object" u64) (result (own $binder))))
                (export "[method]binder.id" (func (param "self" (borrow $binder)) (result u64)))))
            (alias export $ipc "binder" (type $binder))
            (core func $new (canon lower (func $ipc "[constructor]binder")))
            (core func $id (canon lower (func $ipc "[method]binder.id")))
            (core func $drop (canon resource.drop $binder))
            (core module $m
                (import "ipc" "new" (func $new (param i64) (result i32)))
                (import "ipc" "id" (func $id (param i32) (result i64)))
                (import "ipc" "drop" (func $drop (param i32)))
                (func $start (local $it i32) {code})
                (start $start))
            (core instance (instantiate $m (with "ipc" (instance
                (export "new" (func $new)) (export "id" (func $id)) (export "drop" (func $drop))))))"#
        );
        let mut scene = Scene::new(&[], &[]).await;
        install(&scene, &component).await.unwrap();
        expect_failed_launch(&mut scene, LaunchFailed, "unknown handle").await;
    }
}
