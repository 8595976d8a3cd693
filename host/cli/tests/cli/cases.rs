//! The apps in `tests/cases`, each built and tested as its author would.

use std::fs;

use crate::support::{
    Ran, Scratch, assert_all_pass, assert_has, hostel_beside_servers, repository,
};

fn build(case: &str) -> (Scratch, Ran) {
    let (scratch, source) = (Scratch::new(), repository().join("tests/cases").join(case));
    for entry in walkdir::WalkDir::new(&source).into_iter().map(Result::unwrap) {
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(&source).unwrap();
            scratch.write(name, fs::read(entry.path()).unwrap());
        }
    }
    let built = scratch.run("build");
    (scratch, built)
}

fn passes(case: &str, setup: &str) {
    let (scratch, built) = build(case);
    built.succeeds();
    assert_all_pass(hostel_beside_servers(setup).arg("test").current_dir(scratch.path("")));
}

macro_rules! cases {
    ($($case:ident)*) => {$(
        #[test]
        fn $case() {
            passes(&stringify!($case).replace('_', "-"), "");
        }
    )*};
}

cases! {
    https_private_ca
    js_fetch_trap js_intl js_namespace_default
    py_asyncio py_http_client py_lazy_stdlib py_optional_speedups py_sqlite_kill py_tempfile
}

#[test]
fn http_proxy() {
    passes("http-proxy", "export http_proxy=http://$PROXY no_proxy=");
}

#[test]
fn py_old_version() {
    assert_has(&build("py-old-version").1.exits(0), &["warning: pydantic is held back", "native"]);
}
