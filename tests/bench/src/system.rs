//! What Linux says about this machine and this process.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

pub(crate) fn describe() -> String {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let processor = field("/proc/cpuinfo", "model name").unwrap_or("an unknown processor".into());
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    format!("{cores} cores of {processor}, Linux {}", kernel.trim())
}

/// KiB in use: resident pages, a shared one counted once, and the page tables.
pub(crate) fn memory() -> Result<f64> {
    // Otherwise free heap would count as used, and using it would seem to cost nothing.
    #[cfg(target_env = "gnu")]
    {
        unsafe extern "C" {
            safe fn malloc_trim(padding: usize) -> i32;
        }
        malloc_trim(0);
    }
    Ok(number("/proc/self/smaps_rollup", "Pss")? + number("/proc/self/status", "VmPTE")?)
}

/// What counts against `vm.max_map_count`.
pub(crate) fn mappings() -> Result<f64> {
    Ok(fs::read_to_string("/proc/self/maps")?.lines().count() as f64)
}

/// How often the threads other than this one have gone to sleep, and so had woken.
pub(crate) fn wake_ups() -> Result<f64> {
    let mut all = 0.0;
    for thread in fs::read_dir("/proc/self/task")? {
        all += number(thread?.path().join("status"), "voluntary_ctxt_switches")?;
    }
    Ok(all - number("/proc/thread-self/status", "voluntary_ctxt_switches")?)
}

fn number(file: impl AsRef<Path>, name: &str) -> Result<f64> {
    Ok(field(file, name)?.trim_end_matches(" kB").parse()?)
}

fn field(file: impl AsRef<Path>, name: &str) -> Result<String> {
    let file = file.as_ref();
    let text = fs::read_to_string(file)
        .with_context(|| format!("cannot read {}; this row needs Linux", file.display()))?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let value = fields.find(|it| it.0.trim() == name).map(|it| it.1.trim().to_owned());
    value.with_context(|| format!("{} has no `{name}`", file.display()))
}
