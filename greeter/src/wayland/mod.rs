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
use wayray_protocol::seat::{MAX_SIDE, MAX_TITLE_BYTES, SCALE_ONE};
use wayray_protocol::visibility::Visibility;

use self::buffers::SceneBuffers;
use self::keyboard::KeyTranslator;
use self::protocol::wayray_layout_v1::WayrayLayoutV1;
use crate::clock::ClockText;
use crate::greeter::GreeterModel;
use crate::view::{self, GreeterScene, SceneBuilder};

/// The generated client side of `wayray_layout_v1`.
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
/// The size of the window under a compositor that leaves the choice to us.
const DEFAULT_SIZE: (i32, i32) = (1024, 768);

/// The login screen's one fullscreen window, and the state on which Wayland events are dispatched.
pub struct GreeterWindow {
    pub greeter: GreeterModel,
    queue: QueueHandle<Self>,
    surface: WlSurface,
    viewport: WpViewport,
    toplevel: XdgToplevel,
    cursor_shapes: Option<WpCursorShapeManagerV1>,
    /// The global that changes the keyboard layout, if the compositor offers it.
    layout_control: Option<WayrayLayoutV1>,
    buffers: SceneBuffers,
    keyboard: KeyTranslator,
    visibility: Visibility,
    /// The size of the window, in logical pixels.
    size: (i32, i32),
    /// The preferred scale, in 120ths.
    scale: u32,
    /// Whether the toplevel's latest configure had the `suspended` state.
    suspended: bool,
    /// Whether the seat's keyboard and pointer have been asked for.
    has_input_devices: bool,
    /// Whether a configure has been acknowledged and awaits its commit.
    needs_commit: bool,
    /// The position of the pointer in logical pixels, while it is on the window.
    pointer: Option<(f64, f64)>,
    /// The fraction of a row that has been scrolled and not yet applied.
    scroll_remainder: f64,
    /// The scene that the window shows.
    scene: GreeterScene,
    /// The title that was last sent to the compositor.
    title: String,
}

impl GreeterWindow {
    /// Connects to the compositor and creates the window. Returns it with the queue on which its events come.
    pub fn connect() -> Result<(Self, EventQueue<Self>)> {
        let connection = Connection::connect_to_env().context("WAYLAND_DISPLAY names no running compositor")?;
        let (globals, mut events) = registry_queue_init(&connection)?;
        let queue = events.handle();
        globals.bind::<WlSeat, _, _>(&queue, 5..=7, ()).context("wl_seat")?;
        let compositor: WlCompositor = globals.bind(&queue, 4..=6, ()).context("wl_compositor")?;
        let wm_base: XdgWmBase = globals.bind(&queue, 1..=6, ()).context("xdg_wm_base")?;
        let viewporter: WpViewporter = globals.bind(&queue, 1..=1, ()).context("wp_viewporter")?;
        let surface = compositor.create_surface(&queue, ());
        if let Ok(scales) = globals.bind::<WpFractionalScaleManagerV1, _, _>(&queue, 1..=1, ()) {
            scales.get_fractional_scale(&surface, &queue, ());
        }
        let toplevel = wm_base.get_xdg_surface(&surface, &queue, ()).get_toplevel(&queue, ());
        toplevel.set_app_id(APP_ID.into());
        toplevel.set_fullscreen(None);
        let mut window = Self {
            greeter: GreeterModel::new(),
            viewport: viewporter.get_viewport(&surface, &queue, ()),
            cursor_shapes: globals.bind(&queue, 1..=1, ()).ok(),
            layout_control: globals.bind(&queue, 1..=1, ()).ok(),
            buffers: SceneBuffers::new(globals.bind(&queue, 1..=1, ()).context("wl_shm")?),
            keyboard: KeyTranslator::new(),
            visibility: Visibility::default(),
            size: DEFAULT_SIZE,
            scale: SCALE_ONE,
            suspended: false,
            has_input_devices: false,
            needs_commit: false,
            pointer: None,
            scroll_remainder: 0.0,
            scene: GreeterScene::default(),
            title: String::new(),
            queue,
            surface,
            toplevel,
        };
        // The keyboard is asked for first, so that the first frame already names its layout.
        events.roundtrip(&mut window)?;
        window.surface.commit();
        events.flush()?;
        Ok((window, events))
    }

    /// Sends the compositor whatever has changed: the layout, the title and the picture. Call it after each batch of
    /// events.
    pub fn update(&mut self) -> Result<()> {
        if let Some(layout) = self.greeter.chosen_layout.take()
            && let Some(layout_control) = &self.layout_control
        {
            let names = self.keyboard.names_for(layout);
            layout_control.choose(names.layout, names.variant, names.options);
        }
        let mut title = self.greeter.title();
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

    /// Lays out the screen, and commits it if it has changed or a configure awaits its commit.
    fn draw(&mut self) -> Result<()> {
        let (width, height) = self.to_pixels((self.size.0.into(), self.size.1.into()));
        let buffer_side = |side: f32| (side.round() as u32).clamp(1, MAX_SIDE + 4);
        let pointer = self.pointer.map(|position| self.to_pixels(position));
        let builder = SceneBuilder::new(buffer_side(width), buffer_side(height), self.scale_factor() as f32, pointer);
        let scene = view::compose(builder, &self.greeter, &ClockText::now(), self.layout_control.is_some());
        let damage = scene.damage(&self.scene);
        if let Some(area) = damage {
            self.surface.attach(Some(self.buffers.draw(&scene, &self.queue)?), 0, 0);
            self.surface.damage_buffer(area.x as i32, area.y as i32, area.width as i32, area.height as i32);
            self.surface.frame(&self.queue, self.visibility.handle_commit());
        }
        if self.needs_commit || damage.is_some() {
            self.needs_commit = false;
            self.viewport.set_destination(self.size.0, self.size.1);
            self.surface.commit();
        }
        self.scene = scene;
        Ok(())
    }

    fn scale_factor(&self) -> f64 {
        f64::from(self.scale) / f64::from(SCALE_ONE)
    }

    /// Converts a position or a size from logical pixels to physical ones.
    fn to_pixels(&self, (x, y): (f64, f64)) -> (f32, f32) {
        let scale = self.scale_factor();
        ((x * scale) as f32, (y * scale) as f32)
    }
}
