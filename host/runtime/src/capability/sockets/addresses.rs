//! Which addresses one socket may use.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use wasmtime_wasi::WasiCtx;
use wasmtime_wasi::p2::bindings::sockets::network::ErrorCode;
use wasmtime_wasi::sockets::SocketAddrUse;

use crate::capability::host_pattern::{host_text, log_refusal};
use crate::capability::open_files::Slot;
use crate::capability::{Access, ProcessView, Sandbox};

/// How many of the latest senders a listening UDP socket may answer.
const MAX_SENDERS: usize = 1024;

#[derive(Clone, Copy)]
pub(super) enum Protocol {
    Tcp,
    Udp,
}

impl Protocol {
    /// Its key in `[asks]`.
    fn key(self) -> &'static str {
        match self {
            Self::Tcp => "tcp",
            Self::Udp => "udp",
        }
    }

    /// Whether the address is granted, or a granted name has led to it.
    pub(super) fn may_reach(self, access: &Access, remote: SocketAddr) -> bool {
        let grants = match self {
            Self::Tcp => &access.granted.tcp,
            Self::Udp => &access.granted.udp,
        };
        let is_granted = |host: &str| grants.iter().any(|it| it.admits(host, remote.port()));
        is_granted(&host_text(remote.ip())) || access.resolver.any_name(remote.ip(), is_granted)
    }

    fn may_listen(self, access: &Access, local: SocketAddr) -> bool {
        let grants = match self {
            Self::Tcp => &access.granted.tcp_listen,
            Self::Udp => &access.granted.udp_listen,
        };
        let is_granted = |host: &str| grants.iter().any(|it| it.admits(host, local.port()));
        is_granted(&host_text(local.ip())) || (local.ip().is_loopback() && is_granted("localhost"))
    }
}

/// A context to make one socket in. Wasmtime gives each socket its context's check of addresses, and
/// does not tell that check which socket is asking.
pub(super) fn context(
    sandbox: &mut Sandbox,
    protocol: Protocol,
) -> Result<(WasiCtx, Slot), ErrorCode> {
    if sandbox.process.access().is_none() {
        log_refusal(&*sandbox.process, "a socket", protocol.key(), "HOST:PORT");
        return Err(ErrorCode::AccessDenied);
    }
    let slot = sandbox.reserve_socket()?;
    let check = Check {
        process: sandbox.process.clone(),
        protocol,
        listens: AtomicBool::new(false),
        senders: Mutex::default(),
        _slot: slot.clone(),
    };
    let mut builder = WasiCtx::builder();
    builder.allow_tcp(true).allow_udp(true).socket_addr_check(move |address, purpose| {
        Box::pin(std::future::ready(check.allows(address, purpose)))
    });
    Ok((builder.build(), slot))
}

struct Check {
    process: Arc<dyn ProcessView>,
    protocol: Protocol,
    /// It was bound to an address that is granted for listening.
    listens: AtomicBool,
    /// Who has sent it datagrams, oldest first.
    senders: Mutex<VecDeque<SocketAddr>>,
    _slot: Slot,
}

impl Check {
    fn allows(&self, address: SocketAddr, purpose: SocketAddrUse) -> bool {
        let (Some(access), protocol) = (self.process.access(), self.protocol) else { return false };
        let listens = self.listens.load(Relaxed);
        match purpose {
            SocketAddrUse::TcpBind | SocketAddrUse::UdpBind => {
                let granted = protocol.may_listen(access, address);
                self.listens.store(granted, Relaxed);
                // A client needs a port too, and leaves the choice to the system.
                granted || address.port() == 0 || self.refuse_listening(address)
            }
            SocketAddrUse::TcpListen => listens || self.refuse_listening(address),
            SocketAddrUse::TcpAccept => true,
            SocketAddrUse::TcpConnect | SocketAddrUse::UdpSend => {
                protocol.may_reach(access, address)
                    || self.senders.lock().contains(&address)
                    || self.refuse_reaching(access, address)
            }
            SocketAddrUse::UdpReceive if listens => {
                self.note_sender(address);
                true
            }
            SocketAddrUse::UdpReceive => protocol.may_reach(access, address),
        }
    }

    fn note_sender(&self, sender: SocketAddr) {
        let mut senders = self.senders.lock();
        senders.retain(|&known| known != sender);
        if senders.len() == MAX_SENDERS {
            senders.pop_front();
        }
        senders.push_back(sender);
    }

    fn refuse_listening(&self, local: SocketAddr) -> bool {
        let key = format!("{}-listen", self.protocol.key());
        log_refusal(&*self.process, &format!("listening on `{local}`"), &key, &local.to_string());
        false
    }

    fn refuse_reaching(&self, access: &Access, remote: SocketAddr) -> bool {
        let host =
            access.resolver.latest_name(remote.ip()).unwrap_or_else(|| host_text(remote.ip()));
        let (key, endpoint) = (self.protocol.key(), format!("{host}:{}", remote.port()));
        let what = format!("{} to `{endpoint}`", key.to_uppercase());
        log_refusal(&*self.process, &what, key, &endpoint);
        false
    }
}
