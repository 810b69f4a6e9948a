//! The idle-notify and idle-inhibit protocols.

use wayland_client::delegate_noop;
use wayland_protocols::ext::idle_notify::v1::client::ext_idle_notification_v1::ExtIdleNotificationV1;
use wayland_protocols::ext::idle_notify::v1::client::ext_idle_notifier_v1::ExtIdleNotifierV1;
use wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1;
use wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibitor_v1::ZwpIdleInhibitorV1;
use wayray_tests::Server;

use crate::wayland::client::{Listener, WaylandClient, record_events};
use crate::wayland::window;

delegate_noop!(Listener: ExtIdleNotifierV1);
delegate_noop!(Listener: ZwpIdleInhibitManagerV1);
delegate_noop!(Listener: ZwpIdleInhibitorV1);
record_events!(ExtIdleNotificationV1);

#[test]
fn swayidle_is_notified_of_idleness_and_of_the_next_key() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let output = server.fifo("said");
    server.spawn("swayidle timeout 1 'echo idle >said' resume 'echo back >said' 2>/dev/null");
    assert_eq!(output.read_line(), "idle");
    terminal.run("key a");
    assert_eq!(output.read_line(), "back");
}

#[test]
fn a_window_inhibits_idleness_only_while_it_is_visible() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let (surface, _role) = window(&client, &mut terminal);
    client.bind::<ZwpIdleInhibitManagerV1>().create_inhibitor(&surface, &client.queue, ());
    let notifier: ExtIdleNotifierV1 = client.bind();
    notifier.get_idle_notification(0, &client.seat, &client.queue, ());
    client.flush();
    terminal.sync();
    assert_eq!(client.take_events(), "");

    // This kind of notification ignores inhibitors.
    notifier.get_input_idle_notification(0, &client.seat, &client.queue, ());
    client.flush();
    terminal.sync();
    assert_eq!(client.take_events(), "Idled");

    server.run("swaymsg workspace 2");
    terminal.sync();
    assert_eq!(client.take_events(), "Idled");
}
