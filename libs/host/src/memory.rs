//! Pictures in memory that a session and the gateway share.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};

use memmap2::{Mmap, MmapMut, MmapOptions};
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, fcntl_get_seals, fstat, fstatfs, memfd_create};

const TMPFS_MAGIC: i64 = 0x0102_1994;

/// Creates a memfd of `length` zero bytes that can never change size.
pub(crate) fn sealed_file(name: &str, length: usize) -> io::Result<File> {
    let file = File::from(memfd_create(name, MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
    file.set_len(length as u64)?;
    fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW | SealFlags::SEAL)?;
    Ok(file)
}

/// Returns the length of a peer's memfd, or an error unless it is certain that reading it can neither block nor raise
/// SIGBUS.
pub(crate) fn sealed_length(descriptor: impl AsFd) -> io::Result<usize> {
    let sealed = fcntl_get_seals(&descriptor).is_ok_and(|seals| seals.contains(SealFlags::SHRINK));
    // Huge pages can be sealed too, and fault when their pool runs dry.
    if !sealed || i128::from(fstatfs(&descriptor)?.f_type) != TMPFS_MAGIC.into() {
        return Err(io::Error::other("it is not a memfd sealed against shrinking"));
    }
    usize::try_from(fstat(&descriptor)?.st_size).map_err(io::Error::other)
}

/// The drawing side's mapping of a shared buffer.
pub struct WritablePixels(MmapMut);

impl WritablePixels {
    /// Creates a black buffer, and returns it with the descriptor for the reading side to [map](SharedPixels::map).
    pub fn create(width: u32, height: u32) -> io::Result<(Self, OwnedFd)> {
        let file = sealed_file("wayray-picture", width as usize * height as usize * 4)?;
        // SAFETY: the file is ours and sealed, so the mapping stays backed; the other side only reads it.
        let map = unsafe { MmapMut::map_mut(&file)? };
        Ok((Self(map), file.into()))
    }

    /// Returns the pixels, in rows with no padding.
    pub fn pixels(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }

    /// Returns the pixels for drawing, in rows with no padding.
    pub fn pixels_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The gateway's read-only mapping of a shared buffer.
pub struct SharedPixels {
    map: Mmap,
    /// The width of the picture in pixels.
    pub width: u32,
    /// The height of the picture in pixels.
    pub height: u32,
}

impl SharedPixels {
    /// Maps a peer's buffer. It is an error unless that is a memfd that is large enough, and sealed against shrinking.
    pub fn map(descriptor: OwnedFd, width: u32, height: u32) -> io::Result<Self> {
        let length = width as usize * height as usize * 4;
        if sealed_length(&descriptor)? < length {
            return Err(io::Error::other(format!("it is too small for {width}x{height} pixels")));
        }
        // SAFETY: the seal keeps the mapping backed. A session that writes out of turn changes pixel values alone, on
        // which no index or length depends, so it spoils only its own picture.
        let map = unsafe { MmapOptions::new().len(length).map(&descriptor)? };
        Ok(Self { map, width, height })
    }

    /// Returns the pixels, in rows with no padding.
    pub fn pixels(&self) -> &[u32] {
        bytemuck::cast_slice(&self.map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gateway_sees_what_the_session_draws() {
        let (mut drawn, descriptor) = WritablePixels::create(3, 2).unwrap();
        let seen = SharedPixels::map(descriptor, 3, 2).unwrap();
        drawn.pixels_mut()[5] = 0x123456;
        assert_eq!(seen.pixels(), [0, 0, 0, 0, 0, 0x123456]);
    }

    #[test]
    fn a_buffer_that_is_short_or_could_shrink_is_refused() {
        assert!(SharedPixels::map(WritablePixels::create(3, 2).unwrap().1, 3, 3).is_err());
        let unsealed = File::from(memfd_create("test", MemfdFlags::CLOEXEC).unwrap());
        unsealed.set_len(4096).unwrap();
        assert!(SharedPixels::map(unsealed.into(), 3, 2).is_err());
    }
}
