//! Installing an app, and what the installer grants it.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result};
use hostel::{Asks, Host, InstallOptions, Manifest, Package, PackageStatus};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Install {
    /// The app's folder, with its hostel.toml and its built component
    pub(crate) dir: PathBuf,
    #[command(flatten)]
    pub(crate) grants: Grants,
}

#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(next_help_heading = "Install options")]
pub(crate) struct Grants {
    /// Install a copy under this package name, with its own uid
    #[arg(long = "as", value_name = "NAME")]
    pub(crate) name: Option<String>,
    /// Keep its main process running at all times
    #[arg(long)]
    persistent: bool,
    /// Treat it as an instant app, with stricter background limits
    #[arg(long)]
    ephemeral: bool,
    /// Treat its main process as the home screen
    #[arg(long)]
    launcher: bool,
    /// Override the manifest's target-sdk
    #[arg(long, value_name = "N")]
    target_sdk: Option<u32>,
    /// Grant a permission
    #[arg(long = "grant", value_name = "PERMISSION")]
    permissions: Vec<String>,
    /// Give it an environment variable; NAME alone passes on your own
    #[arg(long, value_name = "NAME[=VALUE]")]
    env: Vec<Variable>,
    /// Let it make HTTP requests to a host
    #[arg(long, value_name = "HOST")]
    http: Vec<String>,
    /// Show it the folder HOST at the path GUEST
    #[arg(long = "folder", value_name = "GUEST=HOST")]
    folders: Vec<Folder>,
    /// Grant every permission and HTTP host that it asks for, and the variables that it asks for
    /// from your environment
    #[arg(long)]
    grant_all: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Variable {
    name: String,
    value: String,
}

impl FromStr for Variable {
    type Err = anyhow::Error;

    fn from_str(word: &str) -> Result<Self> {
        if let Some((name, value)) = word.split_once('=') {
            return Ok(Self { name: name.into(), value: value.into() });
        }
        let value = std::env::var(word).ok();
        let value = value.with_context(|| format!("${word} is not set; write `{word}=VALUE`"))?;
        Ok(Self { name: word.into(), value })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Folder {
    guest: String,
    host: PathBuf,
}

impl FromStr for Folder {
    type Err = anyhow::Error;

    fn from_str(word: &str) -> Result<Self> {
        // An empty HOST, as an unset shell variable leaves, would grant the current folder.
        let paths = word.split_once('=').filter(|(_, host)| !host.is_empty());
        let (guest, host) =
            paths.context("write it as GUEST=HOST, such as `/downloads=./saved`")?;
        Ok(Self { guest: guest.trim_end_matches('/').into(), host: host.into() })
    }
}

/// A package that has just been installed.
pub(crate) struct Installed {
    pub(crate) status: PackageStatus,
    /// What the manifest asks for in vain, and how to grant it.
    pub(crate) warning: Option<String>,
}

impl Install {
    pub(crate) fn localise(&mut self, base: &Path) -> Result<()> {
        self.dir = base.join(&self.dir);
        for folder in &mut self.grants.folders {
            folder.host = base.join(&folder.host);
        }
        if std::mem::take(&mut self.grants.grant_all) {
            self.grants.grant(Manifest::load(&self.dir)?.asks);
        }
        Ok(())
    }

    /// Call [`localise`](Self::localise) first.
    pub(crate) async fn run(&self, host: &Host) -> Result<Installed> {
        let package = Package::from_dir(&self.dir)?;
        let status = host.install_with(package.clone(), self.grants.options()).await?;
        let missing = self.grants.flags_for_the_rest(&package.manifest().asks, &status.permissions);
        let warning = (!missing.is_empty()).then(|| {
            let (name, flags) = (&status.name, missing.join(" "));
            format!("`{name}` asks for more than it was granted; to grant the rest, add {flags}")
        });
        Ok(Installed { status, warning })
    }
}

impl Grants {
    /// The part of these grants that is meant for one app among `all`. A grant goes to the apps
    /// that ask for it. One that nobody asks for goes to all, for the host to judge.
    pub(crate) fn share_of(&self, app: &Asks, all: &[&Asks]) -> Self {
        let is_for_app =
            |wants: &dyn Fn(&Asks) -> bool| wants(app) || !all.iter().any(|it| wants(it));
        let mut share = self.clone();
        share.permissions.retain(|it| is_for_app(&|asks| asks.permissions.contains(it)));
        share.env.retain(|it| is_for_app(&|asks| asks.env.contains(&it.name)));
        share.http.retain(|it| is_for_app(&|asks| asks.http.iter().any(|ask| covers(ask, it))));
        share
            .folders
            .retain(|it| is_for_app(&|asks| asks.folders.iter().any(|f| f.path == it.guest)));
        share
    }

    fn grant(&mut self, asks: Asks) {
        self.permissions.extend(asks.permissions);
        self.http.extend(asks.http);
        for name in asks.env {
            if let (false, Ok(value)) = (self.has_variable(&name), std::env::var(&name)) {
                self.env.push(Variable { name, value });
            }
        }
    }

    fn has_variable(&self, name: &str) -> bool {
        self.env.iter().any(|variable| variable.name == name)
    }

    /// `held` are the permissions under the host's names, which may not be the ones typed.
    fn flags_for_the_rest(&self, asks: &Asks, held: &[String]) -> Vec<String> {
        let permissions = asks.permissions.iter().filter(|it| !held.contains(it));
        let env = asks.env.iter().filter(|name| !self.has_variable(name));
        let http = asks.http.iter().filter(|ask| !self.http.iter().any(|it| covers(ask, it)));
        let folders =
            asks.folders.iter().filter(|ask| !self.folders.iter().any(|it| it.guest == ask.path));
        let http_flag = |ask: &String| match ask.as_str() {
            "*" => "--http HOST".to_owned(),
            _ if ask.contains('*') => format!("--http '{ask}'"),
            _ => format!("--http {ask}"),
        };
        (permissions.map(|permission| format!("--grant {permission}")))
            .chain(env.map(|name| format!("--env {name}=VALUE")))
            .chain(http.map(http_flag))
            .chain(folders.map(|folder| format!("--folder {}=DIR", folder.path)))
            .collect()
    }

    fn options(&self) -> InstallOptions {
        let mut options = InstallOptions::default()
            .persistent(self.persistent)
            .ephemeral(self.ephemeral)
            .launcher(self.launcher);
        options = self.name.iter().fold(options, |it, name| it.name(name));
        options = self.target_sdk.iter().fold(options, |it, &level| it.target_sdk(level));
        options = self.permissions.iter().fold(options, |it, permission| it.grant(permission));
        options = self.env.iter().fold(options, |it, env| it.env(&env.name, &env.value));
        options = self.http.iter().fold(options, |it, host| it.http(host));
        self.folders.iter().fold(options, |it, folder| it.folder(&folder.guest, &folder.host))
    }
}

/// Whether a granted host answers an ask such as `*.example.com`. This only routes grants and
/// words a warning; the library decides what a guest may reach.
fn covers(ask: &str, granted: &str) -> bool {
    fn without_port(host: &str) -> &str {
        host.rsplit_once(':').map_or(host, |(name, _port)| name)
    }
    match without_port(ask).strip_prefix('*') {
        Some(suffix) => without_port(granted).ends_with(suffix),
        None => without_port(granted) == without_port(ask),
    }
}
