//! A sandboxed client cannot bind the WM protocols, or any other privileged global.

use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_registry::{Event, WlRegistry};
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle, delegate_noop};
use wayland_protocols::wp::security_context::v1::client::wp_security_context_manager_v1::WpSecurityContextManagerV1;
use wayland_protocols::wp::security_context::v1::client::wp_security_context_v1::WpSecurityContextV1;
use wayray_tests::{App, Server};

/// A client that ignores every event.
struct IdleClient;

impl Dispatch<WlRegistry, GlobalListContents> for IdleClient {
    fn event(_: &mut Self, _: &WlRegistry, _: Event, _: &GlobalListContents, _: &Connection, _: &QueueHandle<Self>) {}
}
delegate_noop!(IdleClient: WpSecurityContextManagerV1);
delegate_noop!(IdleClient: WpSecurityContextV1);

fn connect(path: &Path) -> (GlobalList, EventQueue<IdleClient>) {
    registry_queue_init(&Connection::from_socket(UnixStream::connect(path).unwrap()).unwrap()).unwrap()
}

#[test]
fn a_sandboxed_client_has_windows_but_sees_no_privileged_global() {
    let server = Server::start();
    let (globals, mut queue) = connect(&server.wayland_socket());
    let contexts: WpSecurityContextManagerV1 = globals.bind(&queue.handle(), 1..=1, ()).unwrap();
    let path = server.home().join("sandbox");
    let listener = UnixListener::bind(&path).unwrap();
    let (closed, _open) = std::io::pipe().unwrap();
    // A socket that cannot accept must cost only its own context.
    let (not_a_listener, _) = UnixStream::pair().unwrap();
    for socket in [not_a_listener.as_fd(), listener.as_fd()] {
        contexts.create_listener(socket, closed.as_fd(), &queue.handle(), ()).commit();
    }
    queue.roundtrip(&mut IdleClient).unwrap();
    let (inside, _queue) = connect(&path);
    let sees =
        |list: &GlobalList, name: &str| list.contents().clone_list().iter().any(|global| global.interface == name);
    let river = ["river_window_manager_v1", "river_xkb_bindings_v1", "river_layer_shell_v1"];
    for name in
        ["wayray_wm_manager_v1", "zwlr_screencopy_manager_v1", "wp_security_context_manager_v1"].iter().chain(&river)
    {
        assert_eq!((sees(&globals, name), sees(&inside, name)), (true, false), "{name}");
    }
    for name in ["zwlr_data_control_manager_v1", "ext_data_control_manager_v1"] {
        assert_eq!((sees(&globals, name), sees(&inside, name)), (true, false), "{name}");
    }
    for name in ["wl_data_device_manager", "zwp_primary_selection_device_manager_v1", "zwp_pointer_constraints_v1"] {
        assert!(sees(&inside, name), "{name}");
    }
    let _app = App::open(&path, "boxed", Some((50, 50)));
    server.terminal().run("wait window boxed");
}
