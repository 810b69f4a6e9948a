//! Keeps a Wayland surface for each surface that the view describes. Pixels are handed over and not kept.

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

use super::WmClient;
use super::phases::WindowProxy;
use crate::geometry::LogicalPoint;
use crate::policy::{WindowId, WindowStack};
use crate::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use crate::protocol::wayray_wm_surface_v1::{Layer, WayrayWmSurfaceV1};
use crate::view::paint::{self, PaintedPixels};
use crate::view::{SurfaceContent, SurfaceKey, SurfaceSpec};

/// The most surfaces that are shown. It is within the protocol's limit, with room for as many unmapped ones.
const MAX_SURFACES: usize = 2000;

/// The Wayland objects of one surface, which are destroyed when it is dropped.
struct SurfaceObjects {
    /// The description that the surface was last given.
    spec: SurfaceSpec,
    surface: WlSurface,
    viewport: WpViewport,
    role: WayrayWmSurfaceV1,
    buffer: Option<WlBuffer>,
    /// The position that was last sent.
    position: Option<LogicalPoint>,
}

impl Drop for SurfaceObjects {
    fn drop(&mut self) {
        self.role.destroy();
        self.viewport.destroy();
        self.surface.destroy();
        if let Some(buffer) = &self.buffer {
            buffer.destroy();
        }
    }
}

/// All of the WM's own surfaces, and the globals that make them.
pub struct SurfaceSet {
    shown: BTreeMap<SurfaceKey, SurfaceObjects>,
    /// The surfaces that the view has dropped. They must exist until the layout that lacks them appears.
    unmapped: Vec<SurfaceObjects>,
    manager: WayrayWmManagerV1,
    compositor: WlCompositor,
    viewporter: WpViewporter,
    shm: WlShm,
    single_pixel_buffers: WpSinglePixelBufferManagerV1,
    queue: QueueHandle<WmClient>,
}

impl SurfaceSet {
    pub fn new(
        globals: &GlobalList,
        manager: &WayrayWmManagerV1,
        queue: &QueueHandle<WmClient>,
    ) -> Result<Self, BindError> {
        Ok(Self {
            shown: BTreeMap::new(),
            unmapped: Vec::new(),
            manager: manager.clone(),
            compositor: globals.bind(queue, 4..=4, ())?,
            viewporter: globals.bind(queue, 1..=1, ())?,
            shm: globals.bind(queue, 1..=1, ())?,
            single_pixel_buffers: globals.bind(queue, 1..=1, ())?,
            queue: queue.clone(),
        })
    }

    /// Returns the description of a surface that is shown.
    pub fn spec(&self, key: SurfaceKey) -> Option<&SurfaceSpec> {
        self.shown.get(&key).map(|surface| &surface.spec)
    }

    /// Creates, repaints and unmaps surfaces until they match `specs`, which must be sorted by key.
    pub fn paint(
        &mut self,
        specs: Vec<SurfaceSpec>,
        windows: &BTreeMap<WindowId, WindowProxy>,
        connection: &Connection,
    ) {
        let mut previous = std::mem::take(&mut self.shown);
        // The newer of two surfaces is on top, so after a new one the rest of its window's layer must be made anew.
        let mut recreated_layer = None;
        let excess = specs.len().saturating_sub(MAX_SURFACES);
        for spec in specs.into_iter().skip(excess) {
            let key = spec.key;
            let layer = (key.window(), key.is_below());
            let kept = if recreated_layer == Some(layer) { None } else { previous.remove(&key) };
            let looks_the_same = |old: &SurfaceSpec| old.content == spec.content && old.area.size() == spec.area.size();
            let needs_drawing = kept.as_ref().is_none_or(|kept| !looks_the_same(&kept.spec));
            let mut surface = match kept {
                Some(mut kept) => {
                    kept.spec = spec;
                    kept
                }
                None => {
                    recreated_layer = Some(layer);
                    self.create(spec, key.window().and_then(|id| windows.get(&id)))
                }
            };
            if needs_drawing {
                if let Err(error) = self.draw(&mut surface) {
                    eprintln!("wayray-wm: cannot draw: {error}");
                }
                _ = super::flush(connection);
            }
            self.shown.insert(key, surface);
        }
        for unwanted in previous.into_values() {
            unwanted.surface.attach(None, 0, 0);
            unwanted.surface.commit();
            self.unmapped.push(unwanted);
        }
    }

    /// Sends the layer of each new surface, and the position of each that is new or has moved.
    pub fn send_positions(&mut self, windows: &WindowStack) {
        for (key, SurfaceObjects { spec, role, position, .. }) in &mut self.shown {
            // A decoration is placed from the corner of its window's content, and any other surface on the desktop.
            let window = key.window().and_then(|id| windows.get(id));
            let origin = window.map(|window| window.content()).unwrap_or_default();
            let (x, y) = (spec.area.x - origin.x, spec.area.y - origin.y);
            if position.is_none() && key.is_below() {
                role.set_layer(Layer::Below);
            }
            if *position != Some((x, y)) {
                *position = Some((x, y));
                role.set_position(x, y);
            }
        }
    }

    /// Destroys the surfaces that [`Self::paint`] has unmapped. Call it after `render_done`.
    pub fn destroy_unmapped(&mut self) {
        self.unmapped.clear();
    }

    /// Creates a surface with no buffer: a decoration of `window`, or else a shell surface.
    fn create(&self, spec: SurfaceSpec, window: Option<&WindowProxy>) -> SurfaceObjects {
        let surface = self.compositor.create_surface(&self.queue, spec.key);
        let role = match window {
            Some(window) => window.proxy.get_decoration(&surface, &self.queue, ()),
            None => self.manager.get_shell_surface(&surface, &self.queue, ()),
        };
        let viewport = self.viewporter.get_viewport(&surface, &self.queue, ());
        SurfaceObjects { spec, surface, viewport, role, buffer: None, position: None }
    }

    /// Gives a surface a new buffer with its description's content, and commits it.
    fn draw(&self, target: &mut SurfaceObjects) -> io::Result<()> {
        let SurfaceObjects { spec, surface, viewport, .. } = &target;
        let buffer = match &spec.content {
            SurfaceContent::Solid(colour) => {
                // Repeating a byte widens it to the whole range of a `u32`.
                let [alpha, red, green, blue] = colour.pixel().to_be_bytes().map(|byte| u32::from_ne_bytes([byte; 4]));
                self.single_pixel_buffers.create_u32_rgba_buffer(red, green, blue, alpha, &self.queue, ())
            }
            SurfaceContent::Drawing { ops, scale } => {
                self.create_shm_buffer(paint::paint(ops, *scale, spec.area.size()))?
            }
        };
        surface.attach(Some(&buffer), 0, 0);
        viewport.set_destination(spec.area.width, spec.area.height);
        surface.damage(0, 0, spec.area.width, spec.area.height);
        surface.commit();
        // The old buffer's memory is never written again, so it need not wait for a release.
        if let Some(old) = target.buffer.replace(buffer) {
            old.destroy();
        }
        Ok(())
    }

    /// Writes pixels to a new memfd, and returns a buffer of them. Only the compositor keeps the memory.
    fn create_shm_buffer(&self, painted: PaintedPixels) -> io::Result<WlBuffer> {
        let PaintedPixels { pixels, width, height } = painted;
        let mut file = File::from(memfd_create("wayray-wm", MemfdFlags::CLOEXEC)?);
        file.write_all(bytemuck::cast_slice(&pixels))?;
        let pool = self.shm.create_pool(file.as_fd(), width * height * 4, &self.queue, ());
        let buffer = pool.create_buffer(0, width, height, width * 4, Format::Argb8888, &self.queue, ());
        pool.destroy();
        Ok(buffer)
    }
}

impl Dispatch<WlSurface, SurfaceKey> for WmClient {
    fn event(
        _: &mut Self,
        _: &WlSurface,
        _: <WlSurface as wayland_client::Proxy>::Event,
        _: &SurfaceKey,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

delegate_noop!(WmClient: WlCompositor);
delegate_noop!(WmClient: WlShmPool);
delegate_noop!(WmClient: WpSinglePixelBufferManagerV1);
delegate_noop!(WmClient: WpViewporter);
delegate_noop!(WmClient: WpViewport);
delegate_noop!(WmClient: WayrayWmSurfaceV1);
delegate_noop!(WmClient: ignore WlShm);
delegate_noop!(WmClient: ignore WlBuffer);
