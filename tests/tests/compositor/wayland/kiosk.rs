//! The placement of windows in a session's kiosk mode.

use std::path::Path;

use wayray_protocol::Rect;
use wayray_tests::Terminal;
use wayray_tests::colours::{GREEN, RED};
use wayray_tests::site::{self, Site};

use crate::wayland::client::WaylandClient;
use crate::wayland::{OPAQUE, map};

#[test]
fn a_window_stays_fullscreen_and_its_dialog_is_centred_above_it() {
    site::enter(|| {
        let socket = site::greeter_fifo("/tmp/socket");
        let greeter = "echo $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY >/tmp/socket; exec sleep 99";
        let site = Site::builder().config(&format!("[login]\nisolate = false\ngreeter = '{greeter}'")).start();
        let mut terminal = Terminal::spawn(site.client(site.address).args(["--size", "800x600"]));
        let client = WaylandClient::connect_to(Path::new(&socket.read_line()));
        let toplevel = || {
            let surface = client.compositor.create_surface(&client.queue, ());
            (client.shell.get_xdg_surface(&surface, &client.queue, ()).get_toplevel(&client.queue, ()), surface)
        };

        let (main, surface) = toplevel();
        surface.commit();
        // The configure may follow the first answer, and its acknowledgement the second.
        for _ in 0..3 {
            client.flush();
        }
        client.paint(&surface, 800, 600, OPAQUE | RED);
        main.unset_fullscreen();
        let (dialog, surface) = toplevel();
        dialog.set_parent(Some(&main));
        map(&client, &mut terminal, &surface, (200, 100), GREEN);

        let shown = terminal.run("move 5 5\nclick").sync().screenshot();
        assert_eq!((shown.find(RED), shown.find(GREEN)), (Some(shown.bounds()), Some(Rect::new(300, 250, 200, 100))));
        assert_eq!(client.received.lock().unwrap().fullscreen, [main]);
    });
}
