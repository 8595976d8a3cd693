//! An echo written with Extism's Rust kit.

use extism_pdk::{FnResult, plugin_fn};

#[plugin_fn]
pub fn echo(data: Vec<u8>) -> FnResult<Vec<u8>> {
    Ok(data)
}
