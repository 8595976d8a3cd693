//! Choosing a proxy, by curl's conventions.

use http::{HeaderValue, Uri};
use hyper_util::client::proxy::matcher::Matcher;

/// The settings, as they were given.
#[derive(Clone, Default)]
pub(super) struct Proxies {
    pub(super) http: Option<String>,
    pub(super) https: Option<String>,
    pub(super) exceptions: String,
}

pub(crate) struct Proxy {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Http { tls: bool, authorization: Option<HeaderValue> },
    Socks5 { resolves_names: bool, login: Option<(String, String)> },
}

impl Proxies {
    pub(super) fn from_variables(read: impl Fn(&str) -> Option<String>) -> Self {
        let first =
            |names: &[&str]| names.iter().filter_map(|it| read(it)).find(|it| !it.is_empty());
        Self {
            // Not `HTTP_PROXY`, which a CGI server sets from a request's `Proxy` header.
            http: first(&["http_proxy", "all_proxy", "ALL_PROXY"]),
            https: first(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            exceptions: first(&["no_proxy", "NO_PROXY"]).unwrap_or_default(),
        }
    }

    pub(super) fn choose(&self, url: &Uri) -> Result<Option<Proxy>, String> {
        let setting = if url.scheme_str() == Some("http") { &self.http } else { &self.https };
        setting.as_deref().filter(|_| !self.is_exception(url)).map(parse).transpose()
    }

    fn is_exception(&self, url: &Uri) -> bool {
        // The matcher's own `*` leaves out addresses.
        let matcher = Matcher::builder().all("proxy").no(&self.exceptions).build();
        self.exceptions.trim() == "*" || matcher.intercept(url).is_none()
    }
}

/// The error does not quote the URL, which may have a password in it.
pub(super) fn parse(url: &str) -> Result<Proxy, String> {
    let invalid = || {
        "the proxy's URL is malformed; write `http://HOST:PORT`, or the same with `https`, `socks5` \
         or `socks5h`"
            .to_owned()
    };
    let matcher = Matcher::builder().all(url.trim()).build();
    let found = matcher.intercept(&Uri::from_static("http://any/")).ok_or_else(invalid)?;
    let kind = match found.uri().scheme_str() {
        Some(scheme @ ("http" | "https")) => {
            Kind::Http { tls: scheme == "https", authorization: found.basic_auth().cloned() }
        }
        Some(scheme @ ("socks5" | "socks5h")) => Kind::Socks5 {
            resolves_names: scheme == "socks5h",
            login: found.raw_auth().map(|(user, password)| (user.into(), password.into())),
        },
        _ => return Err(invalid()),
    };
    let usual_port = if matches!(kind, Kind::Http { tls: true, .. }) { 443 } else { 1080 };
    let authority = found.uri().authority().ok_or_else(invalid)?;
    let (host, port) = super::host_and_port(authority, usual_port).ok_or_else(invalid)?;
    Ok(Proxy { host: host.into(), port, kind })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(variables: &str, url: &str) -> String {
        let read = |name: &str| {
            let mut all = variables.split(' ').filter_map(|it| it.split_once('='));
            all.find(|it| it.0 == name).map(|it| it.1.to_owned())
        };
        match Proxies::from_variables(read).choose(&url.parse().unwrap()) {
            Ok(Some(proxy)) => format!("{}:{}", proxy.host, proxy.port),
            Ok(None) => "direct".into(),
            Err(_) => "error".into(),
        }
    }

    #[test]
    fn the_variables_mean_what_they_do_to_curl() {
        for (variables, url, expected) in [
            ("http_proxy=http://p:1", "http://a/", "p:1"),
            ("http_proxy=http://p:1", "https://a/", "direct"),
            ("HTTP_PROXY=http://p:1", "http://a/", "direct"),
            ("https_proxy=p:1 HTTPS_PROXY=q:2", "https://a/", "p:1"),
            ("https_proxy= HTTPS_PROXY=q:2", "https://a/", "q:2"),
            ("ALL_PROXY=socks5h://user:secret@p", "https://a/", "p:1080"),
            ("all_proxy=https://p http_proxy=q:2", "https://a/", "p:443"),
            ("all_proxy=p:1 no_proxy=a.example", "http://b.a.example/", "direct"),
            ("all_proxy=p:1 no_proxy=a.example", "http://nota.example/", "p:1"),
            ("all_proxy=p:1 NO_PROXY=x,127.0.0.0/8", "http://127.0.0.1:9/", "direct"),
            ("all_proxy=p:1 no_proxy=*", "http://127.0.0.1/", "direct"),
            ("all_proxy=ftp://p:1", "http://a/", "error"),
            ("all_proxy=socks4://p:1", "http://a/", "error"),
            ("all_proxy=http://p:99999", "http://a/", "error"),
            ("all_proxy=ftp://p:1 no_proxy=a", "http://a/", "direct"),
        ] {
            assert_eq!(route(variables, url), expected, "{variables} for {url}");
        }
    }
}
