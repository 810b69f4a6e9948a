//! The test application's window: its Wayland objects, and the requests that draw it and set its cursor.

use std::os::fd::AsFd;

use wayland_client::QueueHandle;
use wayland_client::globals::GlobalList;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::protocol::wl_pointer::WlPointer;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use wayland_protocols::wp::fractional_scale::v1::client::wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1;
use wayland_protocols::wp::viewporter::client::wp_viewport::WpViewport;
use wayland_protocols::xdg::decoration::zv1::client::zxdg_decoration_manager_v1::ZxdgDecorationManagerV1;
use wayland_protocols::xdg::shell::client::xdg_toplevel::XdgToplevel;
use wayland_protocols::xdg::shell::client::xdg_wm_base::XdgWmBase;

use super::client::{AppClient, CallbackKind};
use super::{App, Seen};
use crate::Image;

/// Fills in a picture, given the number of its frame.
type Paint = Box<dyn Fn(&mut Image, u32) + Send>;

/// The state that the test's thread shares with the application's.
pub struct AppWindow {
    pub seen: Seen,
    pub queue: QueueHandle<AppClient>,
    pub surface: WlSurface,
    pub toplevel: XdgToplevel,
    pub seat: WlSeat,
    /// The outputs that existed when the window opened.
    pub initial_outputs: Vec<WlOutput>,
    /// The current outputs, with the names of their globals.
    pub outputs: Vec<(u32, WlOutput)>,
    /// The viewport, which exists only if the window draws in physical pixels.
    pub viewport: Option<WpViewport>,
    pub compositor: WlCompositor,
    pub shell: XdgWmBase,
    /// The serial of the last `wl_pointer.enter`.
    pub enter_serial: u32,
    /// The serial of the last button press or touch.
    pub button_serial: u32,
    /// The picture that was committed last.
    pub picture: Image,
    pub animating: bool,
    /// A frame callback is outstanding.
    pub frame_requested: bool,
    /// The application is being dropped, so its thread must end.
    pub closing: bool,
    /// The number of the animation's current frame.
    pub frame: u32,
    paint: Paint,
    shm: WlShm,
    pub pointer: WlPointer,
    cursor: WlSurface,
    cursor_shapes: Option<WpCursorShapeManagerV1>,
}

impl AppWindow {
    /// Creates the toplevel, and commits it with no buffer so that the compositor configures it.
    pub fn new(
        globals: &GlobalList,
        queue: QueueHandle<AppClient>,
        title: &str,
        size: Option<(u32, u32)>,
        decorated: bool,
    ) -> Self {
        let output_globals =
            globals.contents().clone_list().into_iter().filter(|global| global.interface == "wl_output");
        let outputs: Vec<(u32, WlOutput)> =
            output_globals.map(|output| (output.name, globals.registry().bind(output.name, 1, &queue, ()))).collect();
        let initial_outputs = outputs.iter().map(|(_, output)| output.clone()).collect();
        let compositor: WlCompositor = globals.bind(&queue, 4..=6, ()).unwrap();
        let shell: XdgWmBase = globals.bind(&queue, 6..=6, ()).unwrap();
        let seat: WlSeat = globals.bind(&queue, 8..=9, ()).unwrap();
        seat.get_keyboard(&queue, ());
        let surface = compositor.create_surface(&queue, ());
        if let Ok(scales) = globals.bind::<WpFractionalScaleManagerV1, _, _>(&queue, 1..=1, ()) {
            scales.get_fractional_scale(&surface, &queue, ());
        }
        let toplevel = shell.get_xdg_surface(&surface, &queue, ()).get_toplevel(&queue, ());
        toplevel.set_title(title.into());
        toplevel.set_app_id("wayray-test".into());
        if decorated {
            let decorations: ZxdgDecorationManagerV1 = globals.bind(&queue, 1..=1, ()).unwrap();
            decorations.get_toplevel_decoration(&toplevel, &queue, ());
        }
        if size.is_none() {
            toplevel.set_fullscreen(None);
        }
        surface.commit();
        Self {
            seen: Seen { size: size.unwrap_or((320, 240)), ..Seen::default() },
            shm: globals.bind(&queue, 1..=1, ()).unwrap(),
            cursor_shapes: globals.bind(&queue, 1..=1, ()).ok(),
            pointer: seat.get_pointer(&queue, ()),
            cursor: compositor.create_surface(&queue, ()),
            paint: Box::new(|image, _| image.fill(image.bounds(), App::COLOUR)),
            picture: Image::filled(0, 0, 0),
            animating: false,
            frame_requested: false,
            closing: false,
            frame: 0,
            enter_serial: 0,
            button_serial: 0,
            queue,
            surface,
            toplevel,
            seat,
            initial_outputs,
            outputs,
            viewport: None,
            compositor,
            shell,
        }
    }

    /// Replaces what the window draws, and draws its first frame.
    pub fn show(&mut self, paint: Paint, animating: bool) {
        self.paint = paint;
        self.animating = animating;
        self.frame = 0;
        self.redraw();
    }

    pub fn redraw(&mut self) {
        let (width, height) = self.seen.size;
        // The scale is in 120ths.
        let mut scale = 120;
        if let Some(viewport) = &self.viewport {
            viewport.set_destination(width as i32, height as i32);
            scale = self.seen.scale.unwrap_or(120);
        }
        self.picture = Image::filled((width * scale + 60) / 120, (height * scale + 60) / 120, 0);
        (self.paint)(&mut self.picture, self.frame);
        if self.animating && !self.frame_requested {
            self.frame_requested = true;
            self.surface.frame(&self.queue, CallbackKind::Frame);
        }
        self.commit(&self.surface, &self.picture, Format::Xrgb8888);
        self.seen.commits += 1;
    }

    pub fn set_cursor(&self, image: Option<&Image>, (x, y): (i32, i32)) {
        self.pointer.set_cursor(self.enter_serial, image.and(Some(&self.cursor)), x, y);
        if let Some(image) = image {
            self.commit(&self.cursor, image, Format::Argb8888);
        }
    }

    pub fn set_cursor_shape(&self, shape: Shape) {
        let cursor_shapes = self.cursor_shapes.as_ref().expect("the compositor has no cursor shapes");
        cursor_shapes.get_pointer(&self.pointer, &self.queue, ()).set_shape(self.enter_serial, shape);
    }

    /// Commits `image` to `surface` in a new buffer, and damages all of it.
    pub fn commit(&self, surface: &WlSurface, image: &Image, format: Format) {
        let file = image.to_memfd("test-window");
        let (width, height) = (image.width as i32, image.height as i32);
        let pool = self.shm.create_pool(file.as_fd(), width * height * 4, &self.queue, ());
        surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, format, &self.queue, ())), 0, 0);
        pool.destroy();
        surface.damage_buffer(0, 0, width, height);
        surface.commit();
    }
}
