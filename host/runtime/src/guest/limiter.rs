use std::sync::Arc;

use hostel_core::{Error, LogLevel, LogSource};

use super::Role;
use crate::process::Process;

/// Charges all of an instance's memories and tables to its process.
pub(super) struct Limiter {
    process: Arc<Process>,
    role: Role,
    charged: u64,
    /// The latest charge, in case the growth then fails.
    latest: u64,
    refusal: Option<Error>,
}

impl Limiter {
    pub(super) fn new(process: Arc<Process>, role: Role) -> Self {
        Self { process, role, charged: 0, latest: 0, refusal: None }
    }

    /// Why growth was last refused. A trap that follows is most likely the consequence.
    pub(super) fn take_refusal(&mut self) -> Option<Error> {
        self.refusal.take()
    }

    fn grow(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
        unit: usize,
    ) -> bool {
        self.latest = 0;
        if maximum.is_some_and(|maximum| desired > maximum) {
            return false;
        }
        let bytes = (desired.saturating_sub(current) as u64).saturating_mul(unit as u64);
        let process = &self.process;
        match process.supervisor.apply(|manager| manager.grow_memory(process.pid, bytes)) {
            Ok(()) => {
                self.latest = bytes;
                self.charged += bytes;
                true
            }
            Err(refusal) => {
                if self.refusal.is_none() {
                    process.log(
                        LogLevel::Warn,
                        LogSource::Host,
                        format!("out of memory: {refusal}"),
                    );
                }
                self.refusal = Some(refusal);
                false
            }
        }
    }

    fn refund(&mut self, bytes: u64) {
        self.charged -= bytes;
        self.latest = 0;
        self.process.supervisor.apply(|manager| manager.shrink_memory(self.process.pid, bytes));
    }
}

impl wasmtime::ResourceLimiter for Limiter {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        Ok(self.grow(current, desired, maximum, 1))
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        Ok(self.grow(current, desired, maximum, size_of::<usize>()))
    }

    fn memory_grow_failed(&mut self, _: wasmtime::Error) -> wasmtime::Result<()> {
        self.refund(self.latest);
        Ok(())
    }

    fn table_grow_failed(&mut self, _: wasmtime::Error) -> wasmtime::Result<()> {
        self.refund(self.latest);
        Ok(())
    }

    // Each costs the host a little whatever its size. An interpreter with many native modules has
    // a few dozen.
    fn instances(&self) -> usize {
        512
    }

    fn memories(&self) -> usize {
        8
    }

    fn tables(&self) -> usize {
        16
    }
}

impl Drop for Limiter {
    fn drop(&mut self) {
        // A death has already given back all of a process's memory.
        if matches!(self.role, Role::Worker(_)) && self.process.is_alive() {
            self.refund(self.charged);
        }
    }
}
