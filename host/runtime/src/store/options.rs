//! [`InstallOptions`] as the store writes them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::InstallOptions;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredOptions(#[serde(with = "Keys")] pub(super) InstallOptions);

/// These names are the store's format. A key that is added later needs `#[serde(default)]`.
#[derive(Serialize, Deserialize)]
#[serde(remote = "InstallOptions")]
struct Keys {
    name: Option<String>,
    persistent: bool,
    ephemeral: bool,
    launcher: bool,
    target_sdk: Option<u32>,
    permissions: BTreeSet<String>,
    env: BTreeMap<String, String>,
    http: BTreeSet<String>,
    folders: BTreeMap<String, PathBuf>,
}
