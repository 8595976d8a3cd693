//! What other processes call: the greeter, typed and by bytes.

use std::cell::Cell;

use hostel_guest::prelude::*;
use hostel_guest::process;

use crate::bindings::exports::test::languages::greeter::{Guest, GuestCounter, Person};
use crate::{CALL_BACK, ECHO, Main};

pub(crate) struct Bytes;

impl BinderObject for Bytes {
    fn on_transact(&self, call: Call) -> Result<Parcel> {
        match call.code {
            ECHO => Ok(format!("heard {}", call.request.text()?).into()),
            CALL_BACK => call.request.binders[0].send(ECHO, "ping").map(|()| Parcel::new()),
            _ => Err(Error::service_specific(42, "unknown code")),
        }
    }
}

impl Guest for Main {
    type Counter = Counter;

    fn greet(Person { name, mut titles, age }: Person) -> Result<String> {
        if name.is_empty() {
            return Err(Error::new(ErrorKind::InvalidArgument, "nobody to greet"));
        }
        titles.push(name);
        titles.extend(age.map(|age| format!("({age})")));
        let (package, caller) = (process::package_name(), Binder::calling_package());
        Ok(format!("{package} greets {} for {caller}", titles.join(" ")))
    }

    fn reverse(data: Vec<u8>) -> Result<Vec<u8>, String> {
        if data.is_empty() {
            return Err("nothing to reverse".into());
        }
        Ok(data.into_iter().rev().collect())
    }

    fn descend(base: i64, step: u32, times: f64) -> i64 {
        base - (f64::from(step) * times) as i64
    }

    fn explode() -> Result<()> {
        panic!("deliberate failure")
    }
}

pub(crate) struct Counter(Cell<u64>);

impl GuestCounter for Counter {
    fn new(start: u64) -> Self {
        Self(Cell::new(start))
    }

    fn next(&self) -> Result<u64> {
        self.0.update(|value| value + 1);
        Ok(self.0.get())
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        log::info!("counter released");
    }
}
