//! The Extism column of the benchmark.
//!
//! Each line of input is `call SIZE TIMES` or `cold SIZE TIMES`. The answer is a line with the
//! nanoseconds that all of them took, so that the benchmark can let the sides take turns.

use std::io;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use extism::{Manifest, Plugin, PluginBuilder, Wasm};
use walrus::{ImportKind, Module};

const GUEST: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/guest/target/wasm32-wasip2/release/extism_echo.wasm");

fn main() -> Result<()> {
    let manifest = Manifest::new([Wasm::data(guest()?)]).with_timeout(Duration::from_secs(20));
    let compiled = PluginBuilder::new(manifest).with_cache_disabled().compile()?;
    let mut warm = Plugin::new_from_compiled(&compiled)?;

    for line in io::stdin().lines() {
        let line = line?;
        let [work @ ("call" | "cold"), size, times] = line.split(' ').collect::<Vec<_>>()[..]
        else {
            bail!("`{line}` is not `call SIZE TIMES` or `cold SIZE TIMES`");
        };
        let (request, times) = (vec![7; size.parse()?], times.parse::<u32>()?);
        ensure!(warm.call::<&[u8], &[u8]>("echo", &request)? == request, "the echo is wrong");

        let began = Instant::now();
        for _ in 0..times {
            if work == "cold" {
                Plugin::new_from_compiled(&compiled)?.call::<&[u8], &[u8]>("echo", &request)?;
            } else {
                warm.call::<&[u8], &[u8]>("echo", &request)?;
            }
        }
        println!("{}", began.elapsed().as_nanos());
    }
    Ok(())
}

/// The echo is built for the same target as Hostel's guests, which spares a second toolchain. So it
/// imports WASI to print a panic, and Extism should not pay for linking that.
fn guest() -> Result<Vec<u8>> {
    let mut module = Module::from_file(GUEST)?;
    let wasi = module.imports.iter().filter(|import| import.module.starts_with("wasi"));
    for kind in wasi.map(|import| import.kind.clone()).collect::<Vec<_>>() {
        if let ImportKind::Function(function) = kind {
            module.replace_imported_func(function, |(body, _)| _ = body.unreachable())?;
        }
    }
    Ok(module.emit_wasm())
}
