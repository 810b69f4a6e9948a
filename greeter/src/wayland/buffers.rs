//! The window's `wl_shm` buffers. Each buffer remembers what it shows, so that only the difference is drawn again.

use std::io;
use std::os::fd::AsFd;

use wayland_client::QueueHandle;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayray_host::memory::WritablePixels;

use super::GreeterWindow;
use crate::view::GreeterScene;

/// A pool of buffers, which grows whenever the compositor holds them all.
pub struct SceneBuffers {
    shm: WlShm,
    buffers: Vec<SceneBuffer>,
}

struct SceneBuffer {
    proxy: WlBuffer,
    pixels: WritablePixels,
    /// The scene that `pixels` holds.
    contents: GreeterScene,
    /// Whether the compositor holds the buffer.
    busy: bool,
}

impl SceneBuffers {
    pub fn new(shm: WlShm) -> Self {
        Self { shm, buffers: Vec::new() }
    }

    /// Draws `scene` into a free buffer and returns that buffer, which is busy until the compositor releases it.
    pub fn draw(&mut self, scene: &GreeterScene, queue: &QueueHandle<GreeterWindow>) -> io::Result<&WlBuffer> {
        let fits =
            |buffer: &SceneBuffer| buffer.contents.width == scene.width && buffer.contents.height == scene.height;
        self.buffers.retain(|buffer| buffer.busy || fits(buffer));
        let index = match self.buffers.iter().position(|buffer| !buffer.busy) {
            Some(index) => index,
            None => {
                self.buffers.push(self.create(scene.width, scene.height, queue)?);
                self.buffers.len() - 1
            }
        };
        let buffer = &mut self.buffers[index];
        if let Some(area) = scene.damage(&buffer.contents) {
            scene.draw(buffer.pixels.pixels_mut(), area);
        }
        buffer.contents = scene.clone();
        buffer.busy = true;
        Ok(&buffer.proxy)
    }

    pub fn handle_release(&mut self, proxy: &WlBuffer) {
        for buffer in &mut self.buffers {
            if buffer.proxy == *proxy {
                buffer.busy = false;
            }
        }
    }

    /// Destroys the free buffers, since an idle screen needs only the one that is on show.
    pub fn drop_spares(&mut self) {
        self.buffers.retain(|buffer| buffer.busy);
    }

    fn create(&self, width: u32, height: u32, queue: &QueueHandle<GreeterWindow>) -> io::Result<SceneBuffer> {
        let (pixels, descriptor) = WritablePixels::create(width, height)?;
        let (width, height) = (width as i32, height as i32);
        let pool = self.shm.create_pool(descriptor.as_fd(), width * height * 4, queue, ());
        let proxy = pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, queue, ());
        pool.destroy();
        Ok(SceneBuffer { proxy, pixels, contents: GreeterScene::default(), busy: false })
    }
}

impl Drop for SceneBuffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}
