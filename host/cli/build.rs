//! `include_dir!` notices when an embedded file changes, but not when one is added.

fn main() {
    println!("cargo::rerun-if-changed=embedded");
}
