//! What was written against 0.1.0 works in every later release. Nothing in this folder is ever
//! changed or removed; a later release adds its own beside it.

mod command_line;
mod json;
mod library;
