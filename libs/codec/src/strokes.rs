//! A dictionary of the pixel columns of text lines, which both ends build as they go.
//!
//! A font has a few thousand distinct columns. Named by number, a glyph is a handful of bytes that zstd can match
//! exactly, where its raw pixels would drown in chance matches of a few shades of grey.

use std::hash::{BuildHasher, RandomState};

use twox_hash::XxHash3_128;

/// The most rows that a stroke has.
pub const MAX_HEIGHT: u32 = 32;
const MAX_BYTES: usize = MAX_HEIGHT as usize * 3;
/// In place of a number: the stroke's pixels follow, and it takes the next number.
const NEW: u16 = 0;
const BUCKETS: usize = 1 << 17;

/// Numbers run from 1 to 65,535 and start again, replacing the oldest strokes.
fn after(number: u16) -> u16 {
    number.checked_add(1).unwrap_or(1)
}

/// The encoder's side: hashes only.
pub struct StrokeIndex {
    /// By number.
    hashes: Vec<u128>,
    /// A guess at the number, by the hash's low bits. A clash only costs sending a stroke again.
    numbers: Vec<u16>,
    last: u16,
    seed: u64,
}

impl StrokeIndex {
    pub fn new() -> Self {
        Self { hashes: vec![0; 1 << 16], numbers: vec![NEW; BUCKETS], last: NEW, seed: RandomState::new().hash_one(0) }
    }

    /// Appends a number for each of the packed `columns` to `out`, and then the pixels of those that are new.
    pub fn encode(&mut self, columns: &[u8], height: u32, out: &mut Vec<u8>) {
        let (columns, start) = (columns.chunks_exact(height as usize * 3), out.len());
        out.resize(start + columns.len() * 2, 0);
        let mut before: (&[u8], u16) = (&[], NEW);
        for (at, column) in (start..).step_by(2).zip(columns) {
            let known = if column == before.0 { Ok(before.1) } else { self.find_or_add(column) };
            match known {
                Ok(number) => out[at..at + 2].copy_from_slice(&number.to_le_bytes()),
                Err(_) => out.extend_from_slice(column),
            }
            before = (column, known.unwrap_or_else(|added| added));
        }
    }

    fn find_or_add(&mut self, column: &[u8]) -> Result<u16, u16> {
        let hash = XxHash3_128::oneshot_with_seed(self.seed, column);
        let number = &mut self.numbers[hash as usize % BUCKETS];
        if *number != NEW && self.hashes[usize::from(*number)] == hash {
            return Ok(*number);
        }
        self.last = after(self.last);
        (*number, self.hashes[usize::from(self.last)]) = (self.last, hash);
        Err(self.last)
    }
}

/// The decoder's side: the pixels.
pub struct Strokes {
    /// By number. Pages that are never written cost no memory.
    pixels: Vec<u8>,
    last: u16,
}

impl Strokes {
    pub fn new() -> Self {
        Self { pixels: vec![0; MAX_BYTES << 16], last: NEW }
    }

    /// How many bytes of pixels follow these numbers.
    pub fn new_bytes(numbers: &[u8], height: u32) -> usize {
        numbers.as_chunks().0.iter().filter(|&&number| u16::from_le_bytes(number) == NEW).count() * height as usize * 3
    }

    /// Writes the packed columns that `numbers` and the `fresh` pixels after them stand for.
    pub fn decode(&mut self, numbers: &[u8], fresh: &[u8], height: u32, columns: &mut [u8]) {
        let length = height as usize * 3;
        let mut fresh = fresh.chunks_exact(length);
        for (&number, column) in numbers.as_chunks().0.iter().zip(columns.chunks_exact_mut(length)) {
            let mut number = u16::from_le_bytes(number);
            if number == NEW
                && let Some(pixels) = fresh.next()
            {
                self.last = after(self.last);
                number = self.last;
                self.pixels[usize::from(number) * MAX_BYTES..][..length].copy_from_slice(pixels);
            }
            column.copy_from_slice(&self.pixels[usize::from(number) * MAX_BYTES..][..length]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ends_stay_in_step_as_the_numbers_wrap() {
        let (mut index, mut strokes, mut rng) = (StrokeIndex::new(), Strokes::new(), fastrand::Rng::with_seed(1));
        let mut known = 0;
        for _ in 0..200 {
            let height = rng.u32(1..=2);
            let mut column = || (0..height * 3).map(|byte| rng.u8(..if byte < 3 { 40 } else { 1 })).collect::<Vec<_>>();
            let (columns, mut coded): (Vec<u8>, _) = ((0..2000).flat_map(|_| column()).collect(), Vec::new());
            index.encode(&columns, height, &mut coded);
            let ((numbers, fresh), mut decoded) = (coded.split_at(4000), vec![0; columns.len()]);
            assert_eq!(Strokes::new_bytes(numbers, height), fresh.len());
            strokes.decode(numbers, fresh, height, &mut decoded);
            assert_eq!(decoded, columns);
            known += 2000 - fresh.len() / (height as usize * 3);
        }
        assert!((100_000..300_000).contains(&known), "{known}");
    }
}
