//! Compares the globals that `docs/protocols.md` lists with those that wayland-info finds.

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;

use wayland_client::delegate_noop;
use wayland_protocols::wp::security_context::v1::client::wp_security_context_manager_v1::WpSecurityContextManagerV1;
use wayland_protocols::wp::security_context::v1::client::wp_security_context_v1::WpSecurityContextV1;
use wayray_tests::Server;

use crate::wayland::client::{Listener, WaylandClient};

delegate_noop!(Listener: WpSecurityContextManagerV1);
delegate_noop!(Listener: WpSecurityContextV1);

/// The version of each global, by the name of its interface.
type Versions = BTreeMap<String, u32>;

/// Returns the globals in the tables under this heading of the manual.
fn documented(heading: &str) -> Versions {
    let page = include_str!("../../../../docs/protocols.md");
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let row = |line: &str| {
        let (name, rest) = line.strip_prefix("| `")?.split_once("` | ")?;
        Some((name.to_owned(), rest.split(' ').next()?.parse().ok()?))
    };
    section.lines().filter_map(row).collect()
}

/// Returns the globals that a client of `socket` is offered.
fn served(server: &Server, socket: &str) -> Versions {
    let global = |line: &str| {
        let (name, rest) = line.strip_prefix("interface: '")?.split_once("',")?;
        Some((name.to_owned(), rest.split([' ', ',']).find_map(|word| word.parse().ok())?))
    };
    let mut all: Versions =
        server.run(&format!("WAYLAND_DISPLAY={socket} wayland-info")).lines().filter_map(global).collect();
    // Whether this global exists depends on the machine.
    all.remove("zwp_linux_dmabuf_v1");
    all
}

#[test]
fn programs_and_sandboxes_see_the_globals_that_the_manual_lists() {
    let server = Server::start();
    let client = WaylandClient::connect(&server);
    let listener = UnixListener::bind(server.home().join("box")).unwrap();
    let (closed, _open) = std::io::pipe().unwrap();
    let contexts: WpSecurityContextManagerV1 = client.bind();
    contexts.create_listener(listener.as_fd(), closed.as_fd(), &client.queue, ()).commit();
    client.flush();
    let mut open = served(&server, "box");
    let mut all = served(&server, "$WAYLAND_DISPLAY");
    assert_eq!(open, documented("For every program"));
    open.extend(documented("Hidden from sandboxes"));
    all.retain(|name, _| open.contains_key(name));
    assert_eq!(all, open);
}
