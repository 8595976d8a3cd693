//! The hosts and ports that an ask or a grant covers.

use std::str::FromStr;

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
    pub(super) fn admits(&self, host: &str, port: u16) -> bool {
        self.covers(&Self { host: host.to_ascii_lowercase(), ports: Ports::Only(port) })
    }

    /// Whether an ask covers a grant. False if either is malformed.
    pub(super) fn fits(grant: &str, ask: &str) -> bool {
        matches!((ask.parse::<Self>(), grant.parse()), (Ok(ask), Ok(grant)) if ask.covers(&grant))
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

#[cfg(test)]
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
