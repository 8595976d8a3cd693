//! The manager through its public API, for what no scenario can arrange: a launch that hangs, a
//! death between two callbacks, a thousand processes, a store's exact contents.

mod access;
mod activities;
mod harness;
mod launch;
mod limits;
mod packages;
mod starts;
