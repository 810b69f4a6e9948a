//! A graphics device, and memory that it can show.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

use drm::buffer::{Buffer as _, DrmFourcc};
use drm::control::Device as _;
use drm::control::dumbbuffer::DumbBuffer;
use memmap2::{MmapMut, MmapOptions};
use wayray_codec::Rect;

pub struct DrmDevice(pub OwnedFd);

impl AsFd for DrmDevice {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for DrmDevice {}
impl drm::control::Device for DrmDevice {}

/// A dumb buffer that is mapped into memory. It is quick to write in rows, and slow to read.
pub struct MappedBuffer {
    device: Arc<DrmDevice>,
    pub dumb: DumbBuffer,
    memory: MmapMut,
}

impl MappedBuffer {
    /// Returns a buffer of zeros.
    pub fn new(device: &Arc<DrmDevice>, size: (u32, u32), format: DrmFourcc) -> io::Result<Self> {
        let dumb = device.create_dumb_buffer(size, format, 32)?;
        let memory = drm_ffi::mode::dumbbuffer::map(device.as_fd(), dumb.handle().into(), 0, 0).and_then(|mapping| {
            let mut options = MmapOptions::new();
            options.offset(mapping.offset).len(dumb.pitch() as usize * size.1 as usize);
            // SAFETY: only this process has the buffer, and the device only reads it.
            unsafe { options.map_mut(&device.0) }
        });
        let memory = memory.inspect_err(|_| _ = device.destroy_dumb_buffer(dumb))?;
        let mut buffer = Self { device: device.clone(), dumb, memory };
        // Some drivers hand out video memory as they found it.
        buffer.clear();
        Ok(buffer)
    }

    pub fn clear(&mut self) {
        self.memory.fill(0);
    }

    pub fn bounds(&self) -> Rect {
        Rect::sized(self.dumb.size().0, self.dumb.size().1)
    }

    /// Returns the part of each row that lies in `rect`, which must be within the bounds.
    pub fn rows(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u32]> {
        let stride = self.dumb.pitch() as usize / 4;
        let rows = bytemuck::cast_slice_mut::<u8, u32>(&mut self.memory).chunks_exact_mut(stride);
        let height = if rect.is_empty() { 0 } else { rect.height as usize };
        let rows = rows.skip(rect.y as usize).take(height);
        rows.map(move |row| &mut row[rect.x as usize..rect.right() as usize])
    }
}

impl Drop for MappedBuffer {
    fn drop(&mut self) {
        // A device that is gone has freed it already.
        let _ = self.device.destroy_dumb_buffer(self.dumb);
    }
}
