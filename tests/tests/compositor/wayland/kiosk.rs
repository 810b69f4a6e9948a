//! Where a kiosk puts windows that have asked for nothing.

use std::path::Path;

use wayray_protocol::Rect;
use wayray_tests::site::{self, Site};
use wayray_tests::{Fifo, Terminal};

use crate::wayland::client::Client;
use crate::wayland::{GREEN, OPAQUE, RED, map};

#[test]
fn a_window_stays_fullscreen_and_its_dialog_is_centred_above_it() {
    site::enter(|| {
        let socket = Fifo::new("/tmp/socket".into());
        std::os::unix::fs::chown("/tmp/socket", Some(site::GREETER_UID), None).unwrap();
        let greeter = "echo $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY >/tmp/socket; exec sleep 99";
        let site = Site::builder().config(&format!("[login]\nisolate = false\ngreeter = '{greeter}'")).start();
        let mut terminal = Terminal::spawn(site.client(site.address).args(["--size", "800x600"]));
        let client = Client::connect_to(Path::new(&socket.read_line()));
        let toplevel = || {
            let surface = client.compositor.create_surface(&client.queue, ());
            (client.shell.get_xdg_surface(&surface, &client.queue, ()).get_toplevel(&client.queue, ()), surface)
        };

        let (main, surface) = toplevel();
        surface.commit();
        // The configure may follow the first answer, and its acknowledgement the second.
        (0..3).for_each(|_| client.flush());
        client.paint(&surface, 800, 600, OPAQUE | RED);
        main.unset_fullscreen();
        let (dialog, surface) = toplevel();
        dialog.set_parent(Some(&main));
        map(&client, &mut terminal, &surface, (200, 100), GREEN);

        let shown = terminal.run("move 5 5\nclick").sync().screenshot();
        assert_eq!((shown.find(RED), shown.find(GREEN)), (Some(shown.bounds()), Some(Rect::new(300, 250, 200, 100))));
        assert_eq!(client.heard.lock().unwrap().fullscreen, [main]);
    });
}
