//! The test client's requests.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsFd;

use rustix::fs::{MemfdFlags, memfd_create};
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

use super::client::{Callback, Client};
use super::{App, Seen};
use crate::Image;

type Paint = Box<dyn Fn(&mut Image, u32) + Send>;

pub struct Window {
    pub seen: Seen,
    pub queue: QueueHandle<Client>,
    pub surface: WlSurface,
    pub toplevel: XdgToplevel,
    pub seat: WlSeat,
    /// Those that there were at the start.
    pub outputs: Vec<WlOutput>,
    /// Those that there are now, with their globals' names.
    pub present_outputs: Vec<(u32, WlOutput)>,
    pub viewport: Option<WpViewport>,
    pub compositor: WlCompositor,
    pub shell: XdgWmBase,
    pub enter_serial: u32,
    pub button_serial: u32,
    pub picture: Image,
    pub animating: bool,
    pub callback_due: bool,
    pub closing: bool,
    pub frame: u32,
    paint: Paint,
    shm: WlShm,
    pub pointer: WlPointer,
    cursor: WlSurface,
    shapes: Option<WpCursorShapeManagerV1>,
}

impl Window {
    pub fn new(
        globals: &GlobalList,
        queue: QueueHandle<Client>,
        title: &str,
        size: Option<(u32, u32)>,
        framed: bool,
    ) -> Self {
        let outputs = globals.contents().clone_list().into_iter().filter(|global| global.interface == "wl_output");
        let present_outputs: Vec<(u32, WlOutput)> =
            outputs.map(|output| (output.name, globals.registry().bind(output.name, 1, &queue, ()))).collect();
        let outputs = present_outputs.iter().map(|(_, output)| output.clone()).collect();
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
        if framed {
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
            shapes: globals.bind(&queue, 1..=1, ()).ok(),
            pointer: seat.get_pointer(&queue, ()),
            cursor: compositor.create_surface(&queue, ()),
            paint: Box::new(|image, _| image.fill(image.bounds(), App::COLOUR)),
            picture: Image::filled(0, 0, 0),
            animating: false,
            callback_due: false,
            closing: false,
            frame: 0,
            enter_serial: 0,
            button_serial: 0,
            queue,
            surface,
            toplevel,
            seat,
            outputs,
            present_outputs,
            viewport: None,
            compositor,
            shell,
        }
    }

    pub fn show(&mut self, paint: Paint, animating: bool) {
        (self.paint, self.animating, self.frame) = (paint, animating, 0);
        self.redraw();
    }

    pub fn redraw(&mut self) {
        let ((width, height), scale) = (self.seen.size, self.viewport.as_ref().and(self.seen.scale).unwrap_or(120));
        self.viewport.iter().for_each(|viewport| viewport.set_destination(width as i32, height as i32));
        self.picture = Image::filled((width * scale + 60) / 120, (height * scale + 60) / 120, 0);
        (self.paint)(&mut self.picture, self.frame);
        if self.animating && !std::mem::replace(&mut self.callback_due, true) {
            self.surface.frame(&self.queue, Callback::Frame);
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
        let shapes = self.shapes.as_ref().expect("the compositor has no cursor shapes");
        shapes.get_pointer(&self.pointer, &self.queue, ()).set_shape(self.enter_serial, shape);
    }

    /// Each commit has a buffer of its own, and claims that all of it has changed.
    pub fn commit(&self, surface: &WlSurface, image: &Image, format: Format) {
        let mut file = File::from(memfd_create("test-window", MemfdFlags::CLOEXEC).unwrap());
        // SAFETY: any `u32` is four valid bytes.
        file.write_all(unsafe { image.pixels.align_to::<u8>().1 }).unwrap();
        let (width, height) = (image.width as i32, image.height as i32);
        let pool = self.shm.create_pool(file.as_fd(), width * height * 4, &self.queue, ());
        surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, format, &self.queue, ())), 0, 0);
        pool.destroy();
        surface.damage_buffer(0, 0, width, height);
        surface.commit();
    }
}
