//! The text-input, input-method and virtual-keyboard protocols.

use wayland_client::{Proxy, WEnum, delegate_noop};
use wayland_protocols::wp::text_input::zv3::client::zwp_text_input_manager_v3::ZwpTextInputManagerV3;
use wayland_protocols::wp::text_input::zv3::client::zwp_text_input_v3::{Request, ZwpTextInputV3};
use wayray_tests::Server;
use wayray_tests::colours::GREEN;

use self::protocol::zwp_input_method_manager_v2::ZwpInputMethodManagerV2;
use self::protocol::zwp_input_method_v2::ZwpInputMethodV2;
use self::protocol::zwp_input_popup_surface_v2::ZwpInputPopupSurfaceV2;
use crate::wayland::client::{Listener, WaylandClient, record_events};
use crate::wayland::{OPAQUE, window};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use wayland_client;
    use wayland_client::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        use wayland_client::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("tests/compositor/wayland/input-method.xml");
    }
    wayland_scanner::generate_client_code!("tests/compositor/wayland/input-method.xml");
}

delegate_noop!(Listener: ZwpInputMethodManagerV2);
delegate_noop!(Listener: ignore ZwpInputPopupSurfaceV2);
delegate_noop!(Listener: ZwpTextInputManagerV3);
delegate_noop!(Listener: ignore ZwpTextInputV3);
record_events!(ZwpInputMethodV2);

#[test]
fn an_input_method_writes_into_foot_and_shows_its_candidates_under_the_cursor() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let answer = server.fifo("answer");
    let method = client.bind::<ZwpInputMethodManagerV2>().get_input_method(&client.seat, &client.queue, ());
    client.flush();
    server.spawn("foot --fullscreen sh -c 'read -r line; echo \"$line\" >answer; read _' 2>/dev/null");
    terminal.run("wait window foot").sync();
    let events = client.take_events();
    assert!(events.contains("Activate") && events.ends_with("Done"), "{events}");

    let candidates = client.compositor.create_surface(&client.queue, ());
    method.get_input_popup_surface(&candidates, &client.queue, ());
    client.paint(&candidates, 60, 40, OPAQUE | GREEN);
    let shown = terminal.sync().screenshot().find(GREEN).unwrap();
    assert!(shown.x < 20 && (5..40).contains(&shown.y) && (shown.width, shown.height) == (60, 40), "{shown:?}");

    method.commit_string("日本語".into());
    method.commit((events + &client.take_events()).matches("Done").count() as u32);
    client.flush();
    terminal.sync().type_line("!");
    assert_eq!(answer.read_line(), "日本語!");

    let _other = server.app("other");
    assert_eq!(terminal.sync().screenshot().find(GREEN), None);
    assert!(client.take_events().contains("Deactivate"));
}

#[test]
fn an_unknown_content_type_is_ignored() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    client.bind::<ZwpInputMethodManagerV2>().get_input_method(&client.seat, &client.queue, ());
    let field = client.bind::<ZwpTextInputManagerV3>().get_text_input(&client.seat, &client.queue, ());
    let _window = window(&client, &mut terminal);
    field.enable();
    field
        .send_request(Request::SetContentType { hint: WEnum::Unknown(1 << 30), purpose: WEnum::Unknown(999) })
        .unwrap();
    field.send_request(Request::SetTextChangeCause { cause: WEnum::Unknown(999) }).unwrap();
    field.commit();
    assert!(client.take_events().ends_with("Activate\nDone"));
}

#[test]
fn wtype_types_with_its_own_keymap_and_the_terminals_comes_back() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--layout", "de"]);
    let app = server.app("editor");
    terminal.run("type z").sync();
    server.run("wtype 'λ→'");
    terminal.sync().run("type ö@").sync();
    assert_eq!(app.seen().text, "zλ→ö@");
}
