//! Shared pixels. Each buffer remembers what it shows, so that only the difference is drawn again.

use std::io;
use std::os::fd::AsFd;

use wayland_client::QueueHandle;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayray_host::memory::WritablePixels;

use super::Client;
use crate::look::Scene;

pub struct Buffers {
    shm: WlShm,
    all: Vec<Buffer>,
}

struct Buffer {
    handle: WlBuffer,
    pixels: WritablePixels,
    shows: Scene,
    /// The compositor has it.
    busy: bool,
}

impl Buffers {
    pub fn new(shm: WlShm) -> Self {
        Self { shm, all: Vec::new() }
    }

    pub fn draw(&mut self, scene: &Scene, queue: &QueueHandle<Client>) -> io::Result<&WlBuffer> {
        self.all
            .retain(|buffer| buffer.busy || (buffer.shows.width, buffer.shows.height) == (scene.width, scene.height));
        let place = self.all.iter().position(|buffer| !buffer.busy).unwrap_or(self.all.len());
        if place == self.all.len() {
            self.all.push(self.create(scene.width, scene.height, queue)?);
        }
        let buffer = &mut self.all[place];
        if let Some(area) = scene.damage(&buffer.shows) {
            scene.draw(buffer.pixels.pixels_mut(), area);
        }
        (buffer.shows, buffer.busy) = (scene.clone(), true);
        Ok(&buffer.handle)
    }

    pub fn released(&mut self, handle: &WlBuffer) {
        self.all.iter_mut().filter(|buffer| buffer.handle == *handle).for_each(|buffer| buffer.busy = false);
    }

    /// An idle screen needs only the buffer that is on show.
    pub fn drop_spares(&mut self) {
        self.all.retain(|buffer| buffer.busy);
    }

    fn create(&self, width: u32, height: u32, queue: &QueueHandle<Client>) -> io::Result<Buffer> {
        let (pixels, descriptor) = WritablePixels::create(width, height)?;
        let (width, height) = (width as i32, height as i32);
        let pool = self.shm.create_pool(descriptor.as_fd(), width * height * 4, queue, ());
        let handle = pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, queue, ());
        pool.destroy();
        Ok(Buffer { handle, pixels, shows: Scene::default(), busy: false })
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.handle.destroy();
    }
}
