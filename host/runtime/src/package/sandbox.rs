//! What a package may reach outside itself: what its manifest asks for and its installer grants.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::{Asks, InstallOptions};
use crate::InstallError;

#[derive(Default)]
pub(crate) struct Sandbox {
    pub(crate) env: BTreeMap<String, String>,
    #[cfg_attr(not(feature = "http"), expect(dead_code))]
    pub(crate) http: Vec<HostPattern>,
    pub(crate) folders: Vec<Folder>,
}

pub(crate) struct Folder {
    pub(crate) guest: String,
    pub(crate) host: PathBuf,
    pub(crate) write: bool,
}

impl Sandbox {
    /// `private` are the host's own folders, which no guest may see into.
    pub(crate) fn grant(
        asks: &Asks,
        options: &InstallOptions,
        private: &[&Path],
    ) -> Result<Self, InstallError> {
        let unasked = |what: &str, key: &str| {
            InstallError::options(format!(
                "the manifest does not ask for `{what}`; add it to `{key}` in [asks], or do not grant it"
            ))
        };
        if let Some(name) = options.env.keys().find(|name| !asks.env.contains(name)) {
            return Err(unasked(name, "env"));
        }

        let asked: Vec<HostPattern> = asks.http.iter().filter_map(|it| it.parse().ok()).collect();
        let host = |text: &String| {
            let pattern = text.parse().map_err(InstallError::options)?;
            if asked.iter().any(|it| it.covers(&pattern)) {
                Ok(pattern)
            } else {
                Err(unasked(text, "http"))
            }
        };

        let folder = |(guest, host): (&String, &PathBuf)| {
            let ask = asks
                .folders
                .iter()
                .find(|it| it.path == *guest)
                .ok_or_else(|| unasked(guest, "folders"))?;
            if let Some(own) =
                private.iter().find(|own| own.starts_with(host) || host.starts_with(own))
            {
                return Err(InstallError::options(format!(
                    "{} overlaps {}, where the host keeps code and every app's data; grant another folder",
                    host.display(),
                    own.display()
                )));
            }
            Ok(Folder { guest: guest.clone(), host: host.clone(), write: ask.write })
        };

        Ok(Self {
            env: options.env.clone(),
            http: options.http.iter().map(host).collect::<Result<_, _>>()?,
            folders: options.folders.iter().map(folder).collect::<Result<_, _>>()?,
        })
    }
}

/// `example.com`, `*.example.com` or `*`, and then perhaps `:8080` or `:*`.
pub(crate) struct HostPattern {
    host: String,
    ports: Ports,
}

#[derive(Clone, Copy, PartialEq)]
enum Ports {
    Web,
    Only(u16),
    Any,
}

impl HostPattern {
    #[cfg(feature = "http")]
    pub(crate) fn admits(&self, host: &str, port: u16) -> bool {
        self.covers(&Self { host: host.to_ascii_lowercase(), ports: Ports::Only(port) })
    }

    fn covers(&self, other: &Self) -> bool {
        let host = match self.host.strip_prefix('*') {
            Some(suffix) => other.host.ends_with(suffix),
            None => self.host == other.host,
        };
        let web = self.ports == Ports::Web && matches!(other.ports, Ports::Only(80 | 443));
        host && (web || self.ports == Ports::Any || self.ports == other.ports)
    }
}

impl FromStr for HostPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid = || {
            format!(
                "`{text}` is no host; write `example.com`, `example.com:8080` or `*.example.com`, without scheme or path"
            )
        };
        // The colons of an IPv6 address are within its brackets.
        let (host, ports) = match text.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')) {
            None if text == "*" => (text, Ports::Any),
            None => (text, Ports::Web),
            Some((host, "*")) => (host, Ports::Any),
            Some((host, port)) => (host, Ports::Only(port.parse().map_err(|_| invalid())?)),
        };
        let name = host.strip_prefix("*.").unwrap_or(host);
        let is_name = !name.is_empty()
            && name.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
        let address = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if host == "*"
            || is_name
            || address.is_some_and(|it| it.parse::<std::net::Ipv6Addr>().is_ok())
        {
            return Ok(Self { host: host.to_ascii_lowercase(), ports });
        }
        Err(invalid())
    }
}

#[cfg(all(test, feature = "http"))]
mod tests {
    use super::HostPattern;

    #[test]
    fn a_pattern_admits_only_its_hosts_and_ports() {
        for (pattern, host, port, admitted) in [
            ("a.example", "A.example", 443, true),
            ("a.example", "a.example", 8080, false),
            ("a.example", "b.a.example", 80, false),
            ("a.example:8080", "a.example", 80, false),
            ("a.example:*", "a.example", 1, true),
            ("*.a.example", "b.a.example", 443, true),
            ("*.a.example", "nota.example", 443, false),
            ("*.a.example", "a.example", 443, false),
            ("[::1]:81", "[::1]", 81, true),
            ("*", "b.example", 9, true),
        ] {
            let parsed: HostPattern = pattern.parse().unwrap();
            assert_eq!(parsed.admits(host, port), admitted, "{pattern} for {host}:{port}");
        }
        for wrong in
            ["", "https://a.example", "a.example/path", "*a.example", "a.example:port", "::1"]
        {
            assert!(wrong.parse::<HostPattern>().is_err(), "{wrong}");
        }
    }
}
