//! Values that no compiler would pass. They must be stopped before anyone else sees them.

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

#[tokio::test]
async fn nested_values_count_as_more_than_their_bytes() {
    // Each list is 32 KiB of zeroes, and three million values.
    let nested = format!("(list (list {}(result){}))", "(tuple ".repeat(90), ")".repeat(90));
    let lists = r"\00\80\00\00\00\80\00\00".repeat(4);
    assert_has(&log_of_call(&nested, &[0, 1], &lists).await, &["reason=crash", ACCEPTED]);
    assert_has(&log_of_call(&nested, &[0, 4], &lists).await, &["reason=crash", "`max-copy`"]);
}

#[tokio::test]
async fn a_resource_of_no_interface_does_not_reach_the_embedder() {
    let component = r#"(component
        (import "hostel:runtime/ipc@0.1.0" (instance $ipc
            (export "binder" (type $binder (sub resource)))
            (export "[constructor]binder" (func (param "object" u64) (result (own $binder))))))
        (alias export $ipc "binder" (type $binder))
        (type $inner (resource (rep i32)))
        (export $thing "thing" (type $inner))

        (type $inner-value (variant (case "boolean" bool) (case "integer" s64) (case "real" f64)
            (case "text" string) (case "bytes" (list u8)) (case "texts" (list string))))
        (export $value "value" (type $inner-value))
        (type $inner-intent (record
            (field "package-name" (option string)) (field "component" (option string))
            (field "action" (option string)) (field "data" (option string))
            (field "mime-type" (option string)) (field "categories" (list string))
            (field "extras" (list (tuple string $value))) (field "flags" u32)
            (field "user" (option u32))))
        (export $intent "intent" (type $inner-intent))

        (core func $new-binder (canon lower (func $ipc "[constructor]binder")))
        (core func $new-thing (canon resource.new $inner))
        (core module $main
            (import "new" "binder" (func $binder (param i64) (result i32)))
            (import "new" "thing" (func $thing (param i32) (result i32)))
            (memory (export "memory") 1)
            (data (i32.const 0) "\01")
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 1024))
            (func (export "bind") (param i32) (result i32)
                (i32.store (i32.const 4) (call $binder (i64.const 1)))
                (i32.const 0))
            (func (export "get") (result i32) (call $thing (i32.const 7))))
        (core instance $main (instantiate $main (with "new"
            (instance (export "binder" (func $new-binder)) (export "thing" (func $new-thing))))))

        (func $bind (param "context" u64) (param "intent" $intent) (result (option (own $binder)))
            (canon lift (core func $main "bind")
                (memory (core memory $main "memory")) (realloc (core func $main "realloc"))))
        (func $get (result (own $thing)) (canon lift (core func $main "get")))
        (instance $service (export "on-bind" (func $bind)))
        (instance $things (export "get" (func $get)))
        (export "hostel:runtime/service@0.1.0" (instance $service))
        (export "test:raw/things" (instance $things)))"#;
    let manifest = "package = 'p'\n[[service]]\nname = 'Main'\ninterfaces = ['test:raw/things']\n";
    let package = Package::from_bytes(manifest, wat::parse_str(component).unwrap()).unwrap();
    let host = Host::new().await.unwrap();
    host.install_with(package, named("p")).await.unwrap();

    let connection = host.bind("p/Main").unwrap();
    let error = connection.binder().await.unwrap().call_wave("get", &[]).await.unwrap_err();
    assert_has(error.message(), &["passes resources"]);
}
