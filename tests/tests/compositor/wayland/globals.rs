//! That `docs/protocols.md` is true, by wayland-info.

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;

use wayland_client::delegate_noop;
use wayland_protocols::wp::security_context::v1::client::wp_security_context_manager_v1::WpSecurityContextManagerV1;
use wayland_protocols::wp::security_context::v1::client::wp_security_context_v1::WpSecurityContextV1;
use wayray_tests::Server;

use crate::wayland::client::{Client, Listener};

delegate_noop!(Listener: WpSecurityContextManagerV1);
delegate_noop!(Listener: WpSecurityContextV1);

type Versions = BTreeMap<String, u32>;

/// From the rows under this heading that give a version.
fn documented(heading: &str) -> Versions {
    let page = include_str!("../../../../docs/protocols.md");
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let row = |line: &str| {
        let (name, rest) = line.strip_prefix("| `")?.split_once("` | ")?;
        Some((name.to_owned(), rest.split(' ').next()?.parse().ok()?))
    };
    section.lines().filter_map(row).collect()
}

fn served(server: &Server, socket: &str) -> Versions {
    let global = |line: &str| {
        let (name, rest) = line.strip_prefix("interface: '")?.split_once("',")?;
        Some((name.to_owned(), rest.split([' ', ',']).find_map(|word| word.parse().ok())?))
    };
    let mut all: Versions =
        server.run(&format!("WAYLAND_DISPLAY={socket} wayland-info")).lines().filter_map(global).collect();
    // It depends on the machine.
    all.remove("zwp_linux_dmabuf_v1");
    all
}

#[test]
fn programs_and_sandboxes_see_the_globals_that_the_manual_lists() {
    let server = Server::start();
    let client = Client::connect(&server);
    let (listener, (closed, _open)) =
        (UnixListener::bind(server.home().join("box")).unwrap(), std::io::pipe().unwrap());
    let contexts: WpSecurityContextManagerV1 = client.bind();
    contexts.create_listener(listener.as_fd(), closed.as_fd(), &client.queue, ()).commit();
    client.flush();
    let (mut open, mut all) = (served(&server, "box"), served(&server, "$WAYLAND_DISPLAY"));
    assert_eq!(open, documented("For every program"));
    open.extend(documented("Hidden from sandboxes"));
    all.retain(|name, _| open.contains_key(name));
    assert_eq!(all, open);
}
