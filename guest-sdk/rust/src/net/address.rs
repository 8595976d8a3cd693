//! Names and addresses.

use std::io;
use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use wasip2::sockets::instance_network::instance_network;
use wasip2::sockets::ip_name_lookup::resolve_addresses;
use wasip2::sockets::network::{
    IpAddress, IpAddressFamily, IpSocketAddress, Ipv4SocketAddress, Ipv6SocketAddress,
};

use super::socket::{complete, explain, io_error};

/// The addresses that `HOST:PORT` stands for. Only a granted name can be looked up.
pub async fn lookup_host(address: impl ToString) -> io::Result<Vec<SocketAddr>> {
    let address = address.to_string();
    resolve(&address).await.map_err(|error| explain(error, "look up", &address, "--tcp"))
}

/// Tries each address that `address` stands for, until one works.
pub(super) async fn try_each<T, F: Future<Output = io::Result<T>>>(
    address: &str,
    attempt: impl Fn(SocketAddr) -> F,
) -> io::Result<T> {
    let mut failure = io::Error::new(io::ErrorKind::NotFound, "the name has no address");
    for address in resolve(address).await? {
        match attempt(address).await {
            Ok(done) => return Ok(done),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

async fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    if let Ok(literal) = address.parse() {
        return Ok(vec![literal]);
    }
    let (host, port) = split(address)?;
    let lookup = resolve_addresses(&instance_network(), host).map_err(io_error)?;
    let mut found = Vec::new();
    while let Some(ip) = complete(|| lookup.subscribe(), || lookup.resolve_next_address()).await? {
        let ip = match ip {
            IpAddress::Ipv4(parts) => IpAddr::from(<[u8; 4]>::from(parts)),
            IpAddress::Ipv6(parts) => IpAddr::from(<[u16; 8]>::from(parts)),
        };
        found.push(SocketAddr::new(ip, port));
    }
    Ok(found)
}

/// The host, without the brackets of an IPv6 address, and the port.
pub(super) fn split(address: &str) -> io::Result<(&str, u16)> {
    let parts = address.rsplit_once(':').and_then(|(host, port)| {
        Some((host.trim_start_matches('[').trim_end_matches(']'), port.parse().ok()?))
    });
    parts.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "write it as HOST:PORT"))
}

pub(super) fn family(address: SocketAddr) -> IpAddressFamily {
    if address.is_ipv4() { IpAddressFamily::Ipv4 } else { IpAddressFamily::Ipv6 }
}

pub(super) fn to_wasi(address: SocketAddr) -> IpSocketAddress {
    match address {
        SocketAddr::V4(it) => IpSocketAddress::Ipv4(Ipv4SocketAddress {
            address: it.ip().octets().into(),
            port: it.port(),
        }),
        SocketAddr::V6(it) => IpSocketAddress::Ipv6(Ipv6SocketAddress {
            address: it.ip().segments().into(),
            port: it.port(),
            flow_info: it.flowinfo(),
            scope_id: it.scope_id(),
        }),
    }
}

pub(super) fn from_wasi(address: IpSocketAddress) -> SocketAddr {
    match address {
        IpSocketAddress::Ipv4(it) => (<[u8; 4]>::from(it.address), it.port).into(),
        IpSocketAddress::Ipv6(it) => {
            let ip = <[u16; 8]>::from(it.address).into();
            SocketAddrV6::new(ip, it.port, it.flow_info, it.scope_id).into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_a_host_and_a_port() {
        assert_eq!(split("localhost:80").unwrap(), ("localhost", 80));
        assert_eq!(split("[::1]:443").unwrap(), ("::1", 443));
        for bad in ["localhost", "localhost:", "localhost:65536", "[::1]"] {
            assert_eq!(split(bad).unwrap_err().kind(), io::ErrorKind::InvalidInput, "{bad}");
        }
    }

    #[test]
    fn addresses_survive_the_trip_through_wasi() {
        for text in ["127.0.0.1:80", "[fe80::1:2%3]:443"] {
            assert_eq!(from_wasi(to_wasi(text.parse().unwrap())).to_string(), text);
        }
    }
}
