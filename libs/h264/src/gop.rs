//! The size of a stream's group of pictures (GOP): the access units since its last key frame.
//!
//! A terminal that decodes on a device keeps them, to decode them again in software if the device fails. Encoders start
//! a new GOP when one is full, which bounds both that memory and the time to catch up.

const MAX_PICTURES: u32 = 600;
const MAX_BYTES: usize = 8 << 20;

/// The number and the total size of the access units in the current GOP.
#[derive(Clone, Copy, Default)]
pub struct GopSize {
    pictures: u32,
    bytes: usize,
}

impl GopSize {
    /// Counts an access unit. A key frame starts a new GOP.
    pub fn add(&mut self, unit: &[u8]) {
        if is_key_frame(unit) {
            *self = Self::default();
        }
        self.pictures = self.pictures.saturating_add(1);
        self.bytes = self.bytes.saturating_add(unit.len());
    }

    /// Returns whether the next access unit is due to be a key frame.
    pub fn is_full(self) -> bool {
        self.pictures >= MAX_PICTURES || self.bytes >= MAX_BYTES
    }
}

/// Returns whether the first slice of an access unit belongs to an IDR picture.
pub fn is_key_frame(unit: &[u8]) -> bool {
    const SLICE: u8 = 1;
    const IDR_SLICE: u8 = 5;
    let mut nal_types = unit.windows(4).filter(|bytes| bytes[..3] == [0, 0, 1]).map(|bytes| bytes[3] & 0x1f);
    nal_types.find(|nal_type| (SLICE..=IDR_SLICE).contains(nal_type)) == Some(IDR_SLICE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gop_fills_with_bytes_and_a_key_frame_empties_it() {
        let mut gop = GopSize::default();
        gop.add(&[&[0, 0, 1, 0x41][..], &vec![7; MAX_BYTES]].concat());
        assert!(gop.is_full());
        gop.add(&[0, 0, 0, 1, 0x67, 9, 0, 0, 1, 0x68, 9, 0, 0, 1, 0x65, 9]);
        assert!(!gop.is_full());
    }
}
