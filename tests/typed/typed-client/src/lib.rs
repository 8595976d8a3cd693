//! Calls typed-provider and the embedder as `dump` tells it to, and answers with the outcome.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::time::Duration;

use bindings::test::demo::notes;
use bindings::test::demo::values::{self, Access, Colour, Counter, Everything, Failure, Shape};
use hostel_guest::prelude::*;

mod bindings {
    wit_bindgen::generate!({
        path: "../wit",
        world: "client",
        additional_derives: [PartialEq],
        additional_derives_ignore: ["failure"],
        with: {
            "hostel:runtime/types@0.1.0": hostel_guest::types,
            "hostel:runtime/ipc@0.1.0": hostel_guest::ipc,
        },
    });
}

#[derive(Default)]
struct Client {
    providers: BTreeMap<String, Binder>,
    counters: Vec<Counter>,
}

impl Service for Client {
    fn dump(&mut self, cx: &Context<Self>, words: &[String]) -> String {
        self.run(cx, &words.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

impl ServiceConnection for Client {
    fn on_service_connected(&mut self, _: &Context<Self>, binding: &Binding, binder: Binder) {
        self.providers.insert(binding.service.to_string(), binder);
    }
}

impl Client {
    fn run(&mut self, cx: &Context<Self>, words: &[&str]) -> String {
        let number = |text: &str| text.parse::<u32>().expect("a number");
        match *words {
            ["bind", package, service] => show(
                cx.bind_service(Intent::new(package, service), BindFlags::AUTO_CREATE).map(drop),
            ),
            ["on", provider, ref rest @ ..] => {
                self.providers[provider].clone().select(|| self.run(cx, rest))
            }
            ["soon", ref rest @ ..] => {
                std::thread::sleep(Duration::from_secs(1));
                self.run(cx, rest)
            }
            ["within", seconds, provider, ref rest @ ..] => {
                let timeout = Duration::from_secs(number(seconds).into());
                self.providers[provider].clone().select_within(timeout, || self.run(cx, rest))
            }

            ["echo"] => show(values::echo(&everything()).map(|reply| reply == everything())),
            ["echo-flat"] => readings().into_iter().all(echoes_flat).to_string(),
            ["echo-lists"] => echoes_lists().to_string(),
            ["negate", text] => values::negate(text.parse().expect("a number")).to_string(),
            ["echo-bytes", length] => {
                let data: Vec<_> = (0..number(length)).map(|index| (index % 251) as u8).collect();
                show(values::echo_bytes(&data).map(|reply| reply == data))
            }
            ["zeroes", length] => show(values::zeroes(number(length)).map(|reply| reply.len())),
            ["whoami"] => show(values::whoami()),
            ["sleep", seconds] => show(values::sleep(number(seconds))),
            ["call-back"] => show(values::call_back(cx.binder(log_callback))),

            ["new", start] => self.keep([Counter::new(number(start))]),
            ["several", count] => {
                self.keep(values::counters_from(&Vec::from_iter(1..=number(count))))
            }
            ["add", index, amount] => {
                show(self.counters[number(index) as usize].add(number(amount)))
            }
            ["total"] => show(values::total(&self.counters.iter().collect::<Vec<_>>())),
            ["consume"] => show(values::consume(self.counters.remove(0))),
            ["drop"] => format!("{}", self.counters.drain(..).count()),

            ["panic-with-error"] => show(values::panic_with_error()),
            ["panic-with-text"] => format!("{:?}", values::panic_with_text()),
            ["panic-with-variant"] => match values::panic_with_variant() {
                Err(Failure::InTransit(error)) => show::<()>(Err(error)),
                other => format!("{other:?}"),
            },
            ["panic-with-nothing"] => {
                values::panic_with_nothing();
                "returned".into()
            }

            ["note", text] => notes::note(text).to_string(),
            _ => panic!("unknown command {words:?}"),
        }
    }

    fn keep(&mut self, counters: impl IntoIterator<Item = Counter>) -> String {
        self.counters.extend(counters);
        self.counters.len().to_string()
    }
}

#[derive(Default)]
struct Isolated;

impl Service for Isolated {
    fn dump(&mut self, _: &Context<Self>, _: &[String]) -> String {
        notes::note("isolated").to_string()
    }
}

fn log_callback(_: &mut Client, _: &Context<Client>, call: Call) -> Result<Parcel> {
    log::info!("called back {}", call.request.text()?);
    Ok(Parcel::default())
}

fn show<T: Debug>(outcome: Result<T>) -> String {
    match outcome {
        Ok(value) => format!("{value:?}"),
        Err(error) => format!("{}: {}", error.kind, error.message),
    }
}

fn everything() -> Everything {
    Everything {
        truth: true,
        small: (u8::MAX, i8::MIN, u16::MAX, i16::MIN),
        large: (u32::MAX, i32::MIN, u64::MAX, i64::MIN),
        latitude: -51.477_928,
        letter: '🦀',
        text: "naïve ☃".into(),
        bytes: vec![0, 1, 255],
        shapes: vec![Shape::Point, Shape::Circle(0.5), Shape::Label(String::new())],
        colour: Colour::Green,
        access: Access::READ | Access::WRITE,
        maybe: Some(None),
        outcome: Err(Colour::Red),
    }
}

fn readings() -> Vec<values::Reading> {
    use values::Reading::*;
    vec![Absent, Narrow(-2), Single(-0.5), Wide(u64::MAX - 1), Pair((-3, 0.1)), Text("é".into())]
}

fn echoes_flat(reading: values::Reading) -> bool {
    let value = (reading, Some(-7), true, '🦀', Access::WRITE, Colour::Green, vec![1, u16::MAX]);
    values::echo_flat(&value) == value
}

fn echoes_lists() -> bool {
    let words = vec![vec!["a".into(), String::new()], Vec::new(), vec!["☃".into()]];
    let pairs = vec![(1, u64::MAX), (2, 3)];
    let value = (vec![0.25, -1e300], vec![true, false, true], words, pairs, readings());
    values::echo_lists(&value) == value
}

hostel_guest::app! { services: [Client, Isolated] }
