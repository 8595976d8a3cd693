//! Uses the crate that the arguments of `dump` name, and answers with what it gave.

mod formats;
mod system;
mod values;

use hostel_guest::prelude::*;

#[derive(Default)]
struct Main;

impl Service for Main {
    fn dump(&mut self, _: &Context<Self>, args: &[String]) -> String {
        let args: Vec<_> = args.iter().map(String::as_str).collect();
        let outcome = match args[..] {
            ["format", name] => formats::run(name),
            ["value", name] => values::run(name),
            _ => system::run(&args),
        };
        outcome.unwrap_or_else(|error| format!("error: {error:#}"))
    }
}

hostel_guest::app! { services: [Main] }
