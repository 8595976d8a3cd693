//! The `hostel` binary, as its users run it. Build the guests first: `cargo xtask guests`.

mod author;
mod cases;
mod conformance;
mod daemon;
mod durability;
mod file_server;
mod manual;
mod operating;
mod programs;
mod released;
mod run;
mod runner;
mod saved_files;
mod support;
mod top;
