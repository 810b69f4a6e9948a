//! Opens the listening socket and reports readiness, by systemd's conventions where a service manager uses them.

use std::env;
use std::io::{self, ErrorKind};
use std::net::{ToSocketAddrs, UdpSocket};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use rustix::net::{SocketType, sockopt};
use wayray_host::inherit;

const FIRST_PASSED_DESCRIPTOR: i32 = 3;

/// Returns the socket that was passed by `LISTEN_FDS`, or else a new one on `address`. Errors name `setting` as what
/// chose the address.
pub fn udp_socket(address: &str, setting: &str) -> Result<UdpSocket> {
    match passed_socket()? {
        Some(socket) => Ok(socket),
        None => bind(address, setting),
    }
}

/// Fails unless the socket listens on `wanted`. A socket unit may listen more widely than the settings ask, which must
/// not pass unnoticed.
pub fn check_address(socket: &UdpSocket, wanted: std::net::SocketAddr) -> Result<()> {
    let actual = socket.local_addr()?;
    ensure!(
        actual.ip() == wanted.ip() && (wanted.port() == 0 || wanted.port() == actual.port()),
        "`listen` is {wanted}, but the socket unit listens on {actual}; \
         run `systemctl disable --now wayray-server.socket`, or give it the same ListenDatagram="
    );
    Ok(())
}

fn passed_socket() -> Result<Option<UdpSocket>> {
    if env::var("LISTEN_PID") != Ok(std::process::id().to_string()) {
        return Ok(None);
    }
    let fix = "LISTEN_FDS must pass exactly one UDP socket; give the socket unit one ListenDatagram= line";
    ensure!(env::var("LISTEN_FDS").is_ok_and(|count| count == "1"), fix);
    let socket = UdpSocket::from(inherit::adopt(FIRST_PASSED_DESCRIPTOR).map_err(|_| anyhow!(fix))?);
    ensure!(sockopt::socket_type(&socket) == Ok(SocketType::DGRAM) && socket.local_addr().is_ok(), fix);
    Ok(Some(socket))
}

fn bind(text: &str, setting: &str) -> Result<UdpSocket> {
    let address = text.to_socket_addrs().ok().and_then(|mut found| found.next());
    let address = address.with_context(|| format!("{text:?} is not an address such as 127.0.0.1:4772 or [::]:4772"))?;
    UdpSocket::bind(address).map_err(|error| {
        let cause = match error.kind() {
            ErrorKind::AddrInUse => "the port is in use; stop the program that has it, or choose another".into(),
            ErrorKind::AddrNotAvailable => "this machine has no such address; choose one of its own".into(),
            ErrorKind::PermissionDenied => "ports below 1024 need root; choose another".into(),
            _ => format!("{error}; choose another address"),
        };
        anyhow!("cannot listen on {address}: {cause} with {setting}")
    })
}

/// Tells the service manager, if there is one, that terminals can connect.
pub fn notify_ready() {
    if let Err(error) = send_ready() {
        tracing::warn!("cannot tell the service manager at NOTIFY_SOCKET that the server is ready: {error}");
    }
}

fn send_ready() -> io::Result<()> {
    let Some(name) = env::var_os("NOTIFY_SOCKET").filter(|name| !name.is_empty()) else { return Ok(()) };
    let address = match name.as_bytes() {
        [b'@', rest @ ..] => SocketAddr::from_abstract_name(rest)?,
        _ => SocketAddr::from_pathname(&name)?,
    };
    UnixDatagram::unbound()?.send_to_addr(b"READY=1", &address)?;
    Ok(())
}

/// Removes the service manager's variables from `command`, since they were meant for this process alone.
pub fn remove_variables(command: &mut Command) {
    for name in ["LISTEN_FDS", "LISTEN_PID", "LISTEN_PIDFDID", "LISTEN_FDNAMES", "NOTIFY_SOCKET"] {
        command.env_remove(name);
    }
}
