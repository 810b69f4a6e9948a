//! Pictures in memory that the X server shares, so that a frame is decoded where the server reads it.

use std::sync::Arc;

use wayray_codec::{DisplayMemory, Picture, PictureAllocator, Rect};
use wayray_host::memory::WritablePixels;
use winit::raw_window_handle::{HasWindowHandle, RawWindowHandle};
use winit::window::{Window, WindowId};
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::shm::{ConnectionExt as _, Seg};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, Gcontext, ImageFormat};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

const DEPTH: u8 = 24;

/// A connection to an X server that has the MIT-SHM extension.
pub struct X11Shm {
    connection: XCBConnection,
    context: Gcontext,
}

struct ShmSegment {
    owner: Arc<X11Shm>,
    id: Seg,
    pixels: WritablePixels,
}

/// Returns a function that makes pictures in memory that the X server shares, or else in our own.
pub fn picture_allocator(shm: Option<Arc<X11Shm>>) -> PictureAllocator {
    Arc::new(move |width, height| {
        let shared = shm.as_ref().and_then(|shm| shm.new_picture(width, height));
        shared.unwrap_or_else(|| Picture::black(width, height))
    })
}

impl X11Shm {
    /// Opens a connection that serves every window that is like this one.
    ///
    /// Returns `None` on Wayland, and for an X server that is elsewhere or cannot take our pixels as they are.
    pub fn open(window: &Window) -> Option<Arc<Self>> {
        let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else { return None };
        let window = u32::try_from(handle.window).ok()?;
        let (connection, _) = XCBConnection::connect(None).ok()?;
        let version = connection.shm_query_version().ok()?.reply().ok()?;
        let takes_descriptors = (version.major_version, version.minor_version) >= (1, 2);
        let depth = connection.get_geometry(window).ok()?.reply().ok()?.depth;
        let context = connection.generate_id().ok()?;
        connection.create_gc(context, window, &CreateGCAux::new().graphics_exposures(0)).ok()?.check().ok()?;
        // A descriptor sent over TCP would break the connection; the display's name says which it is.
        let local = std::env::var("DISPLAY").is_ok_and(|name| name.starts_with(':'));
        (local && takes_descriptors && depth == DEPTH).then(|| Arc::new(Self { connection, context }))
    }

    fn new_picture(self: &Arc<Self>, width: u32, height: u32) -> Option<Picture> {
        let (pixels, descriptor) = WritablePixels::create(width, height).ok()?;
        let id = self.connection.generate_id().ok()?;
        self.connection.shm_attach_fd(id, descriptor, true).ok()?.check().ok()?;
        Picture::in_memory(ShmSegment { owner: self.clone(), id, pixels }, width, height)
    }

    /// Shows the damaged parts of a picture, and returns true once the server has read them. Returns false if the
    /// picture must be shown in another way.
    pub fn present(&self, window: WindowId, picture: &Picture, damage: &[Rect]) -> bool {
        let window = u64::from(window) as u32;
        picture
            .memory::<ShmSegment>()
            .is_some_and(|segment| self.put(window, segment.id, picture.bounds(), damage).is_ok())
    }

    fn put(&self, window: u32, segment: Seg, bounds: Rect, damage: &[Rect]) -> Result<(), ReplyError> {
        // No side of a picture is over 8192.
        let (width, height) = (bounds.width as u16, bounds.height as u16);
        for rect in damage.iter().map(|rect| rect.intersection(bounds)).filter(|rect| !rect.is_empty()) {
            let request = self.connection.shm_put_image(
                window,
                self.context,
                width,
                height,
                rect.x as u16,
                rect.y as u16,
                rect.width as u16,
                rect.height as u16,
                rect.x as i16,
                rect.y as i16,
                DEPTH,
                ImageFormat::Z_PIXMAP.into(),
                false,
                segment,
                0,
            )?;
            request.ignore_error();
        }
        self.connection.sync()
    }
}

impl DisplayMemory for ShmSegment {
    fn pixels(&self) -> &[u32] {
        self.pixels.pixels()
    }

    fn pixels_mut(&mut self) -> &mut [u32] {
        self.pixels.pixels_mut()
    }
}

impl Drop for ShmSegment {
    fn drop(&mut self) {
        // If the server has gone, so has its mapping.
        if let Ok(request) = self.owner.connection.shm_detach(self.id) {
            request.ignore_error();
        }
        let _ = self.owner.connection.flush();
    }
}
