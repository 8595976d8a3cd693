//! Name lookups, for sockets and for HTTP.

use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, ToSocketAddrs};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::ProcessView;
use super::host_pattern::address_of;

/// The addresses that are kept of one answer.
const MAX_ADDRESSES: usize = 32;
/// How many pairs of an address and a name are remembered for a package.
const MAX_REMEMBERED: usize = 1024;

/// One package's lookups.
#[derive(Default)]
pub(super) struct Resolver {
    /// The system's resolver holds a thread for each lookup, and cannot be cancelled.
    turns: OnceLock<Arc<Semaphore>>,
    /// What its sockets' lookups have found, oldest first. A guest connects to an address, and a
    /// grant may be for the name.
    found: Mutex<VecDeque<(IpAddr, Arc<str>)>>,
}

impl Resolver {
    pub(super) fn remember(&self, name: &str, addresses: &[IpAddr]) {
        let (name, mut found) = (Arc::<str>::from(name), self.found.lock());
        found.retain(|(address, known)| !(addresses.contains(address) && *known == name));
        found.extend(addresses.iter().map(|&address| (address, name.clone())));
        let surplus = found.len().saturating_sub(MAX_REMEMBERED);
        found.drain(..surplus);
    }

    /// Whether a name that has led to this address passes the test.
    pub(super) fn any_name(&self, address: IpAddr, test: impl Fn(&str) -> bool) -> bool {
        self.found.lock().iter().any(|(known, name)| *known == address && test(name))
    }

    pub(super) fn latest_name(&self, address: IpAddr) -> Option<String> {
        self.found.lock().iter().rfind(|(known, _)| *known == address).map(|it| it.1.to_string())
    }

    async fn in_turn<T: Send + 'static>(
        &self,
        limit: usize,
        lookup: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let turns = self.turns.get_or_init(|| Semaphore::new(limit.min(1 << 20)).into());
        let turn = turns.clone().acquire_owned().await.map_err(io::Error::other)?;
        // The thread keeps the turn, so that giving up on a lookup makes no room for another.
        let lookup = move || (lookup(), turn).0;
        tokio::task::spawn_blocking(lookup).await?
    }
}

/// The addresses of a host, as a URL writes it. The caller has checked that it is granted.
pub(super) async fn resolve(process: &dyn ProcessView, host: &str) -> io::Result<Vec<IpAddr>> {
    if let Some(address) = address_of(host) {
        return Ok(vec![address]);
    }
    let (access, name) =
        (process.access().ok_or(io::ErrorKind::PermissionDenied)?, host.to_owned());
    let lookup = move || {
        let found = (name, 0).to_socket_addrs()?.take(MAX_ADDRESSES);
        Ok(found.map(|it| it.ip().to_canonical()).collect())
    };
    access.resolver.in_turn(process.policy().max_name_lookups, lookup).await
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;
    use std::sync::mpsc;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_lookup_that_is_given_up_keeps_its_turn_until_it_ends() {
        let (resolver, (release, released)) = (Resolver::default(), mpsc::channel::<()>());
        let stuck = resolver.in_turn(1, move || released.recv().map_err(io::Error::other));
        assert!(stuck.now_or_never().is_none());
        assert_eq!(resolver.turns.get().unwrap().available_permits(), 0);

        release.send(()).unwrap();
        assert_eq!(resolver.in_turn(1, || Ok(7)).await.unwrap(), 7);
    }

    #[test]
    fn only_the_latest_answers_are_remembered() {
        let (resolver, address) = (Resolver::default(), |n| IpAddr::V4(Ipv4Addr::from_bits(n)));
        for number in 0..2000 {
            resolver.remember(&format!("{number}.example"), &[address(number)]);
            resolver.remember("often.example", &[address(9999)]);
        }
        assert_eq!(resolver.found.lock().len(), MAX_REMEMBERED);
        assert!(!resolver.any_name(address(0), |_| true));
        assert!(resolver.any_name(address(1999), |name| name == "1999.example"));
        assert!(resolver.any_name(address(9999), |name| name == "often.example"));
    }
}
