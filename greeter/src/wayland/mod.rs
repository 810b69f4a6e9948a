//! The screen as an ordinary Wayland client.

mod buffers;
mod events;
mod keyboard;

use anyhow::{Context, Result};
use wayland_client::globals::registry_queue_init;
use wayland_client::protocol::{wl_compositor::WlCompositor, wl_seat::WlSeat, wl_surface::WlSurface};
use wayland_client::{Connection, EventQueue, QueueHandle};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use wayland_protocols::wp::fractional_scale::v1::client::wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1;
use wayland_protocols::wp::viewporter::client::{wp_viewport::WpViewport, wp_viewporter::WpViewporter};
use wayland_protocols::xdg::shell::client::{xdg_toplevel::XdgToplevel, xdg_wm_base::XdgWmBase};
use wayray_protocol::desk::{MAX_SIDE, MAX_TITLE_BYTES, SCALE_ONE};
use wayray_protocol::visibility::Visibility;

use self::buffers::Buffers;
use self::keyboard::Keyboard;
use self::protocol::wayray_layout_v1::WayrayLayoutV1;
use crate::clock::Clock;
use crate::greeter::Greeter;
use crate::look::{self, Scene, Sheet};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use wayland_client;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        wayland_scanner::generate_interfaces!("../libs/protocol/greeter/wayray-layout-v1.xml");
    }
    wayland_scanner::generate_client_code!("../libs/protocol/greeter/wayray-layout-v1.xml");
}

const APP_ID: &str = "wayray-greeter";
/// For a compositor that leaves the size to us.
const DEFAULT_SIZE: (i32, i32) = (1024, 768);

pub struct Client {
    pub greeter: Greeter,
    queue: QueueHandle<Self>,
    surface: WlSurface,
    viewport: WpViewport,
    toplevel: XdgToplevel,
    cursors: Option<WpCursorShapeManagerV1>,
    layouts: Option<WayrayLayoutV1>,
    buffers: Buffers,
    keyboard: Keyboard,
    visibility: Visibility,
    /// In logical pixels, as is `pointer`.
    size: (i32, i32),
    /// In 120ths.
    scale: u32,
    suspended: bool,
    seated: bool,
    /// A configure awaits its commit.
    configured: bool,
    pointer: Option<(f64, f64)>,
    /// What has been scrolled of the next row.
    scrolled: f64,
    shown: Scene,
    title: String,
}

impl Client {
    pub fn connect() -> Result<(Self, EventQueue<Self>)> {
        let connection = Connection::connect_to_env().context("WAYLAND_DISPLAY names no running compositor")?;
        let (globals, mut events) = registry_queue_init(&connection)?;
        let queue = events.handle();
        globals.bind::<WlSeat, _, _>(&queue, 5..=7, ()).context("wl_seat")?;
        let compositor: WlCompositor = globals.bind(&queue, 4..=6, ()).context("wl_compositor")?;
        let shell: XdgWmBase = globals.bind(&queue, 1..=6, ()).context("xdg_wm_base")?;
        let viewporter: WpViewporter = globals.bind(&queue, 1..=1, ()).context("wp_viewporter")?;
        let surface = compositor.create_surface(&queue, ());
        if let Ok(scales) = globals.bind::<WpFractionalScaleManagerV1, _, _>(&queue, 1..=1, ()) {
            scales.get_fractional_scale(&surface, &queue, ());
        }
        let toplevel = shell.get_xdg_surface(&surface, &queue, ()).get_toplevel(&queue, ());
        toplevel.set_app_id(APP_ID.into());
        toplevel.set_fullscreen(None);
        let mut client = Self {
            greeter: Greeter::new(),
            viewport: viewporter.get_viewport(&surface, &queue, ()),
            cursors: globals.bind(&queue, 1..=1, ()).ok(),
            layouts: globals.bind(&queue, 1..=1, ()).ok(),
            buffers: Buffers::new(globals.bind(&queue, 1..=1, ()).context("wl_shm")?),
            keyboard: Keyboard::new(),
            visibility: Visibility::default(),
            size: DEFAULT_SIZE,
            scale: SCALE_ONE,
            suspended: false,
            seated: false,
            configured: false,
            pointer: None,
            scrolled: 0.0,
            shown: Scene::default(),
            title: String::new(),
            queue,
            surface,
            toplevel,
        };
        // The keyboard is asked for first, so that the first frame already names its layout.
        events.roundtrip(&mut client)?;
        client.surface.commit();
        events.flush()?;
        Ok((client, events))
    }

    /// After each batch of events.
    pub fn update(&mut self) -> Result<()> {
        if let (Some(layout), Some(layouts)) = (self.greeter.chosen.take(), &self.layouts) {
            let [layout, variant, options] = self.keyboard.names_for(layout);
            layouts.choose(layout, variant, options);
        }
        let mut title = self.greeter.summary();
        title.truncate(title.floor_char_boundary(MAX_TITLE_BYTES));
        if title != self.title {
            self.toplevel.set_title(title.clone());
            self.title = title;
        }
        if self.visibility.may_draw() {
            self.draw()?;
        }
        if self.greeter.deadline().is_none() {
            self.buffers.drop_spares();
        }
        Ok(())
    }

    fn draw(&mut self) -> Result<()> {
        let (width, height) = self.to_pixels((self.size.0.into(), self.size.1.into()));
        let [width, height] = [width, height].map(|side| (side.round() as u32).clamp(1, MAX_SIDE + 4));
        let (scale, pointer) = (self.to_pixels((1.0, 1.0)).0, self.pointer.map(|at| self.to_pixels(at)));
        let sheet = Sheet::new(width, height, scale, pointer);
        let scene = look::compose(sheet, &self.greeter, &Clock::now(), self.layouts.is_some());
        let damage = scene.damage(&self.shown);
        if let Some(area) = damage {
            self.surface.attach(Some(self.buffers.draw(&scene, &self.queue)?), 0, 0);
            self.surface.damage_buffer(area.x as i32, area.y as i32, area.width as i32, area.height as i32);
            self.surface.frame(&self.queue, self.visibility.drew());
        }
        if std::mem::take(&mut self.configured) || damage.is_some() {
            self.viewport.set_destination(self.size.0, self.size.1);
            self.surface.commit();
        }
        self.shown = scene;
        Ok(())
    }

    fn to_pixels(&self, (x, y): (f64, f64)) -> (f32, f32) {
        let scale = f64::from(self.scale) / f64::from(SCALE_ONE);
        ((x * scale) as f32, (y * scale) as f32)
    }
}
