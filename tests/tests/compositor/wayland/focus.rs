//! xdg-activation and foreign-toplevel management: the ways in which one program brings another's window forward.

use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayland_protocols::xdg::activation::v1::client::xdg_activation_token_v1::{self, XdgActivationTokenV1};
use wayland_protocols::xdg::activation::v1::client::xdg_activation_v1::XdgActivationV1;
use wayland_protocols_wlr::foreign_toplevel::v1::client::zwlr_foreign_toplevel_handle_v1::ZwlrForeignToplevelHandleV1 as ToplevelHandle;
use wayland_protocols_wlr::foreign_toplevel::v1::client::zwlr_foreign_toplevel_manager_v1::{
    EVT_TOPLEVEL_OPCODE, Event, ZwlrForeignToplevelManagerV1 as ToplevelManager,
};
use wayray_tests::colours::{BLUE, RED};
use wayray_tests::{Server, Terminal};

use crate::wayland::client::{Listener, WaylandClient, on_event, record_events};
use crate::wayland::{OPAQUE, window};

delegate_noop!(Listener: XdgActivationV1);
on_event!(XdgActivationTokenV1, |received, _|
    xdg_activation_token_v1::Event::Done { token } => received.events.push(token)
);
record_events!(ToplevelHandle);

impl Dispatch<ToplevelManager, std::sync::mpsc::Sender<ToplevelHandle>> for Listener {
    fn event(
        _: &mut Self,
        _: &ToplevelManager,
        event: Event,
        handles: &std::sync::mpsc::Sender<ToplevelHandle>,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let Event::Toplevel { toplevel } = event {
            handles.send(toplevel).unwrap();
        }
    }

    event_created_child!(Listener, ToplevelManager, [EVT_TOPLEVEL_OPCODE => (ToplevelHandle, ())]);
}

/// Returns an activation token that carries the serial of the client's last click.
fn request_token(client: &WaylandClient) -> String {
    let request = client.bind::<XdgActivationV1>().get_activation_token(&client.queue, ());
    request.set_serial(client.received.lock().unwrap().serial, &client.seat);
    request.commit();
    client.take_events()
}

/// Activates `surface` with `token`, and returns whether the red window is then in view.
fn activate(client: &WaylandClient, terminal: &mut Terminal, token: &str, surface: &WlSurface) -> bool {
    client.bind::<XdgActivationV1>().activate(token.into(), surface);
    client.flush();
    terminal.sync().screenshot().find(RED).is_some()
}

#[test]
fn only_the_program_in_use_can_pass_the_focus_on_and_only_once() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let browser = WaylandClient::connect(&server);
    let mail = WaylandClient::connect(&server);
    let (page, _role) = window(&browser, &mut terminal);
    terminal.run("move 100 100\nclick\nkey super+2").sync();
    let (letter, _role) = window(&mail, &mut terminal);
    mail.paint(&letter, 200, 100, OPAQUE | BLUE);
    terminal.run("move 110 100\nclick").sync();

    assert!(!activate(&browser, &mut terminal, &request_token(&browser), &page));
    let given = request_token(&mail);
    assert!(activate(&browser, &mut terminal, &given, &page));
    assert_eq!(browser.keyboard(), Some(page.clone()));
    terminal.run("key super+2").sync();
    assert!(!activate(&browser, &mut terminal, &given, &page));
}

#[test]
fn a_taskbar_follows_a_window_and_acts_on_it() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let (found, handles) = std::sync::mpsc::channel();
    let _taskbar: ToplevelManager = client.globals.bind(&client.queue, 3..=3, found).unwrap();
    let app = server.window("draft", 200, 100);
    app.request(|window| window.set_title("final".into()));
    terminal.sync();
    assert!(client.take_events().contains(r#"Title { title: "final" }"#));
    let handle = handles.try_recv().unwrap();
    let mut after = |request: &dyn Fn()| {
        request();
        client.flush();
        terminal.sync();
        app.seen()
    };
    assert!(after(&|| handle.set_minimized()).suspended);
    let restored = after(&|| handle.activate(&client.seat));
    assert!(restored.focused && !restored.suspended);
    assert!(after(&|| handle.set_maximized()).size.0 > 700);
    assert!(after(&|| handle.set_fullscreen(None)).fullscreen);
    assert!(after(&|| handle.close()).events.contains(&wayray_tests::AppEvent::Close));
    drop(app);
    terminal.sync();
    assert!(client.take_events().ends_with("Closed"));
}
