//! The access units since a stream's last key frame.
//!
//! A terminal that decodes on a device keeps them, to decode them again in software if the device fails. Encoders
//! start a new run when one is full, which bounds both that memory and the time to catch up.

const MOST_PICTURES: u32 = 600;
const MOST_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, Default)]
pub struct Run {
    pictures: u32,
    bytes: usize,
}

impl Run {
    pub fn add(&mut self, unit: &[u8]) {
        if is_key_frame(unit) {
            *self = Self::default();
        }
        self.pictures = self.pictures.saturating_add(1);
        self.bytes = self.bytes.saturating_add(unit.len());
    }

    /// The next unit is due to be a key frame.
    pub fn is_full(self) -> bool {
        self.pictures >= MOST_PICTURES || self.bytes >= MOST_BYTES
    }
}

/// Whether the first slice belongs to an IDR picture.
pub fn is_key_frame(unit: &[u8]) -> bool {
    const SLICE: u8 = 1;
    const IDR_SLICE: u8 = 5;
    let mut kinds = unit.windows(4).filter(|bytes| bytes[..3] == [0, 0, 1]).map(|bytes| bytes[3] & 0x1f);
    kinds.find(|kind| (SLICE..=IDR_SLICE).contains(kind)) == Some(IDR_SLICE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_fills_with_bytes_and_a_key_frame_empties_it() {
        let mut run = Run::default();
        run.add(&[&[0, 0, 1, 0x41][..], &vec![7; MOST_BYTES]].concat());
        assert!(run.is_full());
        run.add(&[0, 0, 0, 1, 0x67, 9, 0, 0, 1, 0x68, 9, 0, 0, 1, 0x65, 9]);
        assert!(!run.is_full());
    }
}
