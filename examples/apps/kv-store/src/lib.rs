//! A key-value store that other apps call through the WIT interface `example:kv/store`.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};

use hostel_guest::prelude::*;

mod bindings {
    wit_bindgen::generate!({
        world: "provider",
        with: { "hostel:runtime/types@0.1.0": hostel_guest::types },
    });
}

const FILE: &str = "/data/store.json";
const DRAFT: &str = "/data/store.json.new";

#[derive(Default)]
struct Store {
    entries: BTreeMap<String, String>,
}

impl Service for Store {
    fn on_create(&mut self, _: &Context<Self>) {
        // Starting empty instead would overwrite the file at the first `set`.
        self.entries = load().unwrap_or_else(|error| panic!("cannot read {FILE}: {error}"));
    }

    fn on_bind(&mut self, cx: &Context<Self>, _: Intent) -> Option<Binder> {
        Some(cx.typed_binder())
    }

    fn dump(&mut self, _: &Context<Self>, _: &[String]) -> String {
        format!("entries: {}", self.entries.len())
    }
}

impl bindings::exports::example::kv::store::Guest for Store {
    fn get(key: String) -> Result<Option<String>> {
        with_store(|store| Ok(store.entries.get(&key).cloned()))
    }

    fn set(key: String, value: String) -> Result<()> {
        if key.is_empty() {
            return Err(Error::new(ErrorKind::InvalidArgument, "a key cannot be empty"));
        }
        with_store(|store| store.change(|entries| _ = entries.insert(key, value)))
    }

    fn delete(key: String) -> Result<bool> {
        with_store(|store| store.change(|entries| entries.remove(&key).is_some()))
    }

    fn keys() -> Result<Vec<String>> {
        with_store(|store| Ok(store.entries.keys().cloned().collect()))
    }
}

impl Store {
    /// Makes a change, unless it cannot be saved.
    fn change<R>(&mut self, edit: impl FnOnce(&mut BTreeMap<String, String>) -> R) -> Result<R> {
        let mut entries = self.entries.clone();
        let result = edit(&mut entries);
        save(&entries)?;
        self.entries = entries;
        Ok(result)
    }
}

fn with_store<R>(f: impl FnOnce(&mut Store) -> Result<R>) -> Result<R> {
    hostel_guest::with_called(|store, cx| {
        // A binder outlives its service, and by now a newer instance may own the file.
        if cx.is_destroyed() {
            return Err(Error::new(ErrorKind::IllegalState, "the store has stopped; bind again"));
        }
        f(store)
    })
}

fn load() -> io::Result<BTreeMap<String, String>> {
    match fs::read(FILE) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(BTreeMap::new()),
        json => Ok(serde_json::from_slice(&json?)?),
    }
}

/// The process can be killed at any moment, so the file is replaced in one step.
fn save(entries: &BTreeMap<String, String>) -> io::Result<()> {
    let mut draft = File::create(DRAFT)?;
    draft.write_all(&serde_json::to_vec(entries)?)?;
    draft.sync_all()?;
    fs::rename(DRAFT, FILE)
}

hostel_guest::app! { services: [Store] }
// Native linkers refuse the names of WIT exports.
#[cfg(target_family = "wasm")]
bindings::export!(Store with_types_in bindings);
