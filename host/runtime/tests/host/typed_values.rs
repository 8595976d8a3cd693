//! Values that no compiler would pass. They must crash their sender before any provider sees them.

use hostel::{Host, Package};

use crate::support::{Sim, assert_has, named};

/// What is said of a call whose values were in order, since nothing provides the function.
const ACCEPTED: &str = "no provider of `test:raw/values` is connected";

/// The log of a guest that passes the core `arguments` for a parameter of type `ty`. It has one page
/// of memory, which starts with `data`.
async fn log_of_call(ty: &str, arguments: &[u32], data: &str) -> String {
    let params = "i32 ".repeat(arguments.len());
    let arguments: String = arguments.iter().map(|it| format!("(i32.const {it})")).collect();
    let component = format!(
        r#"(component
        (import "test:raw/values" (instance $values (export "take" (func (param "value" {ty})))))
        (core module $memory (memory (export "memory") 1) (data (i32.const 0) "{data}"))
        (core instance $memory (instantiate $memory))
        (core func $take (canon lower (func $values "take") (memory (core memory $memory "memory"))))
        (core module $main
            (import "values" "take" (func $take (param {params})))
            (func (export "create") (call $take {arguments}))
            (func (export "destroy") (param i64)))
        (core instance $main
            (instantiate $main (with "values" (instance (export "take" (func $take))))))
        (func $create (canon lift (core func $main "create")))
        (func $destroy (param "context" u64) (canon lift (core func $main "destroy")))
        (instance $application (export "on-create" (func $create)))
        (instance $service (export "on-destroy" (func $destroy)))
        (export "hostel:runtime/application@0.1.0" (instance $application))
        (export "hostel:runtime/service@0.1.0" (instance $service)))"#
    );
    let manifest = "package = 'p'\nuses = ['test:raw/values']\n[[service]]\nname = 'Main'\n";
    let package = Package::from_bytes(manifest, wat::parse_str(component).unwrap()).unwrap();
    let mut sim = Sim::new(Host::builder()).await;
    sim.host.install_with(package, named("p")).await.unwrap();
    sim.host.start_service("p/Main").unwrap();
    sim.log().await
}

#[tokio::test]
async fn an_invalid_value_crashes_its_sender() {
    for (ty, arguments, data, cause) in [
        ("char", &[0xd7ff][..], "", ACCEPTED),
        ("char", &[0xd800], "", "out of range for `char`"),
        ("(option u8)", &[1, 0], "", ACCEPTED),
        ("(option u8)", &[0x101, 0], "", "no case 257"),
        ("(list (result))", &[0, 2], r"\00\01", ACCEPTED),
        ("(list (result))", &[0, 2], r"\00\02", "no case 2"),
        ("string", &[0, 2], r"\c3\a9", ACCEPTED),
        ("string", &[0, 1], r"\c3\a9", "utf-8"),
    ] {
        assert_has(&log_of_call(ty, arguments, data).await, &["reason=crash", cause]);
    }
}

#[tokio::test]
async fn a_bad_pointer_crashes_its_sender() {
    let many = format!("(tuple {})", "u32 ".repeat(17));
    for (ty, arguments, cause) in [
        ("(list u32)", &[65532, 1][..], ACCEPTED),
        ("(list u32)", &[65532, 2], "out of bounds"),
        ("(list u64)", &[8, u32::MAX], "out of bounds"),
        ("(list u8)", &[u32::MAX, 0], "out of bounds"),
        ("(list u32)", &[2, 1], "not aligned"),
        ("string", &[65536, 1], "out of bounds"),
        (&many, &[65536 - 68], ACCEPTED),
        (&many, &[65536 - 64], "out of bounds"),
    ] {
        assert_has(&log_of_call(ty, arguments, "").await, &["reason=crash", cause]);
    }
}

#[tokio::test]
async fn lists_that_share_their_elements_cannot_exhaust_the_host() {
    // Each of these lists is the whole page, which makes 512 MiB of 64 KiB.
    let lists = r"\00\00\00\00\00\00\01\00".repeat(8192);
    let log = log_of_call("(list (list u8))", &[0, 8192], &lists).await;
    assert_has(&log, &["reason=crash", "too much data"]);
}
