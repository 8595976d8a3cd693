//! Outgoing HTTP(S), to the hosts that the package was granted.

#[cfg(feature = "http")]
mod requests;

use std::path::Path;

#[cfg(feature = "http")]
pub(super) use self::requests::State;
use super::Capability;
use super::host_pattern::HostPattern;

pub(crate) struct Http;

impl Capability for Http {
    type Written = String;
    type Ask = String;
    type Grant = String;
    type Granted = Vec<HostPattern>;

    fn read_ask(host: String) -> Result<String, String> {
        host.parse::<HostPattern>().map(|_| host)
    }

    fn name(grant: &String) -> &str {
        grant
    }

    fn fits(grant: &String, ask: &String) -> bool {
        HostPattern::fits(grant, ask)
    }

    fn grant(grants: Vec<String>, _: &[String], _: &[&Path]) -> Result<Self::Granted, String> {
        grants.iter().map(|host| host.parse()).collect()
    }

    #[cfg(feature = "http")]
    fn link<T: super::Sandboxed>(
        linker: &mut wasmtime::component::Linker<T>,
    ) -> wasmtime::Result<()> {
        requests::link(linker)
    }
}
