//! Keeps a Wayland surface for each of the view's sheets. Pixels are handed over and not kept.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;

use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::globals::{BindError, GlobalList};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop};
use wayland_protocols::wp::single_pixel_buffer::v1::client::wp_single_pixel_buffer_manager_v1::WpSinglePixelBufferManagerV1;
use wayland_protocols::wp::viewporter::client::wp_viewport::WpViewport;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

use super::Shell;
use super::phases::Told;
use crate::desk::{Desk, WindowId};
use crate::geometry::{Point, Size};
use crate::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use crate::protocol::wayray_wm_surface_v1::{Layer, WayrayWmSurfaceV1};
use crate::view::{Picture, Sheet, SheetId, paint};

/// Within the protocol's limit, with room for those on their way out.
const MAX_SHEETS: usize = 2000;

struct Surface {
    sheet: Sheet,
    surface: WlSurface,
    viewport: WpViewport,
    role: WayrayWmSurfaceV1,
    buffer: Option<WlBuffer>,
    position: Option<Point>,
}

impl Drop for Surface {
    fn drop(&mut self) {
        self.role.destroy();
        self.viewport.destroy();
        self.surface.destroy();
        self.buffer.iter().for_each(WlBuffer::destroy);
    }
}

pub struct Surfaces {
    shown: BTreeMap<SheetId, Surface>,
    /// They must stay until the layout that lacks them appears.
    leaving: Vec<Surface>,
    manager: WayrayWmManagerV1,
    compositor: WlCompositor,
    viewporter: WpViewporter,
    shm: WlShm,
    colours: WpSinglePixelBufferManagerV1,
    queue: QueueHandle<Shell>,
}

impl Surfaces {
    pub fn new(
        globals: &GlobalList,
        manager: &WayrayWmManagerV1,
        queue: &QueueHandle<Shell>,
    ) -> Result<Self, BindError> {
        Ok(Self {
            shown: BTreeMap::new(),
            leaving: Vec::new(),
            manager: manager.clone(),
            compositor: globals.bind(queue, 4..=4, ())?,
            viewporter: globals.bind(queue, 1..=1, ())?,
            shm: globals.bind(queue, 1..=1, ())?,
            colours: globals.bind(queue, 1..=1, ())?,
            queue: queue.clone(),
        })
    }

    pub fn sheet(&self, id: SheetId) -> Option<&Sheet> {
        self.shown.get(&id).map(|surface| &surface.sheet)
    }

    /// Paints the sheets that have changed. They must be in the order of their ids.
    pub fn paint(&mut self, sheets: Vec<Sheet>, windows: &BTreeMap<WindowId, Told>, connection: &Connection) {
        let mut before = std::mem::take(&mut self.shown);
        // The newer surface is on top, so a new one takes with it those that must lie over it.
        let mut disturbed = None;
        let excess = sheets.len().saturating_sub(MAX_SHEETS);
        for sheet in sheets.into_iter().skip(excess) {
            let (id, group) = (sheet.id, (sheet.id.window(), sheet.id.is_below()));
            let kept = if disturbed == Some(group) { None } else { before.remove(&id) };
            let is_current = |old: &Sheet| old.picture == sheet.picture && old.area.size() == sheet.area.size();
            let stale = kept.as_ref().is_none_or(|kept| !is_current(&kept.sheet));
            let mut surface = match kept {
                Some(mut kept) => {
                    kept.sheet = sheet;
                    kept
                }
                None => {
                    disturbed = Some(group);
                    self.create(sheet, id.window().and_then(|id| windows.get(&id)))
                }
            };
            if stale {
                self.draw(&mut surface).unwrap_or_else(|error| eprintln!("wayray-wm: cannot draw: {error}"));
                _ = super::flush(connection);
            }
            self.shown.insert(id, surface);
        }
        for gone in before.into_values() {
            gone.surface.attach(None, 0, 0);
            gone.surface.commit();
            self.leaving.push(gone);
        }
    }

    pub fn place(&mut self, desk: &Desk) {
        for (id, Surface { sheet, role, position, .. }) in &mut self.shown {
            let origin = id.window().and_then(|id| desk.windows.get(&id)).map(|w| w.content()).unwrap_or_default();
            let (x, y) = (sheet.area.x - origin.x, sheet.area.y - origin.y);
            if position.is_none() && id.is_below() {
                role.set_layer(Layer::Below);
            }
            if position.replace((x, y)) != Some((x, y)) {
                role.set_position(x, y);
            }
        }
    }

    pub fn sweep(&mut self) {
        self.leaving.clear();
    }

    fn create(&self, sheet: Sheet, window: Option<&Told>) -> Surface {
        let surface = self.compositor.create_surface(&self.queue, sheet.id);
        let role = match window {
            Some(window) => window.proxy.get_decoration(&surface, &self.queue, ()),
            None => self.manager.get_shell_surface(&surface, &self.queue, ()),
        };
        let viewport = self.viewporter.get_viewport(&surface, &self.queue, ());
        Surface { sheet, surface, viewport, role, buffer: None, position: None }
    }

    fn draw(&self, target: &mut Surface) -> io::Result<()> {
        let Surface { sheet, surface, viewport, .. } = &target;
        let buffer = match &sheet.picture {
            Picture::Solid(colour) => {
                let [alpha, red, green, blue] = colour.pixel().to_be_bytes().map(|byte| u32::from_ne_bytes([byte; 4]));
                self.colours.create_u32_rgba_buffer(red, green, blue, alpha, &self.queue, ())
            }
            Picture::Marks(marks, scale) => self.share(paint::paint(marks, *scale, sheet.area.size()))?,
        };
        surface.attach(Some(&buffer), 0, 0);
        viewport.set_destination(sheet.area.width, sheet.area.height);
        surface.damage(0, 0, sheet.area.width, sheet.area.height);
        surface.commit();
        // Its memory is never written again, so it need not wait for a release.
        target.buffer.replace(buffer).iter().for_each(WlBuffer::destroy);
        Ok(())
    }

    fn share(&self, (pixels, (width, height)): (Vec<u32>, Size)) -> io::Result<WlBuffer> {
        let mut file = File::from(memfd_create("wayray-wm", MemfdFlags::CLOEXEC)?);
        file.write_all(bytemuck::cast_slice(&pixels))?;
        let pool = self.shm.create_pool(file.as_fd(), width * height * 4, &self.queue, ());
        let buffer = pool.create_buffer(0, width, height, width * 4, Format::Argb8888, &self.queue, ());
        pool.destroy();
        Ok(buffer)
    }
}

impl Dispatch<WlSurface, SheetId> for Shell {
    fn event(
        _: &mut Self,
        _: &WlSurface,
        _: <WlSurface as wayland_client::Proxy>::Event,
        _: &SheetId,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

delegate_noop!(Shell: WlCompositor);
delegate_noop!(Shell: WlShmPool);
delegate_noop!(Shell: WpSinglePixelBufferManagerV1);
delegate_noop!(Shell: WpViewporter);
delegate_noop!(Shell: WpViewport);
delegate_noop!(Shell: WayrayWmSurfaceV1);
delegate_noop!(Shell: ignore WlShm);
delegate_noop!(Shell: ignore WlBuffer);
