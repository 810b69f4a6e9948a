//! A dictionary of strokes, the pixel columns of lines of text, which both ends build as they go.
//!
//! A font has a few thousand distinct columns. Named by number, a glyph is a handful of bytes that zstd can match
//! exactly, where its raw pixels would drown in chance matches of a few shades of grey.

use std::hash::{BuildHasher, RandomState};

use twox_hash::XxHash3_128;

/// The most rows that a stroke has.
pub const MAX_HEIGHT: u32 = 32;
/// The size of the tallest stroke's packed pixels.
const MAX_BYTES: usize = MAX_HEIGHT as usize * 3;
/// The value that stands in place of a number for a new stroke. Its pixels follow, and it takes the next number.
const NEW: u16 = 0;
/// The number of buckets in the encoder's hash table.
const BUCKETS: usize = 1 << 17;

/// Returns the number that follows `number`. Numbers run from 1 to 65,535 and start again, replacing the oldest
/// strokes.
fn next_number(number: u16) -> u16 {
    number.checked_add(1).unwrap_or(1)
}

/// The result of looking a stroke up in the encoder's dictionary.
#[derive(Clone, Copy)]
enum StrokeLookup {
    /// The decoder has the stroke under this number.
    Known(u16),
    /// The stroke is new, and has been given this number.
    Added(u16),
}

/// The encoder's side of the dictionary, which keeps only hashes.
pub struct StrokeIndex {
    /// The hash of each stroke, by its number.
    hashes: Vec<u128>,
    /// A guess at each stroke's number, by the low bits of its hash. A clash only costs sending a stroke again.
    numbers: Vec<u16>,
    /// The number of the newest stroke.
    last: u16,
    seed: u64,
}

impl StrokeIndex {
    pub fn new() -> Self {
        Self { hashes: vec![0; 1 << 16], numbers: vec![NEW; BUCKETS], last: NEW, seed: RandomState::new().hash_one(0) }
    }

    /// Appends a number for each of the packed `columns` to `out`, and then the pixels of those that are new.
    pub fn encode(&mut self, columns: &[u8], height: u32, out: &mut Vec<u8>) {
        let columns = columns.chunks_exact(height as usize * 3);
        let start = out.len();
        // Each number starts as `NEW`.
        out.resize(start + columns.len() * 2, 0);
        let mut previous_column: &[u8] = &[];
        let mut previous_number = NEW;
        for (at, column) in (start..).step_by(2).zip(columns) {
            let lookup =
                if column == previous_column { StrokeLookup::Known(previous_number) } else { self.find_or_add(column) };
            previous_column = column;
            match lookup {
                StrokeLookup::Known(number) => {
                    out[at..at + 2].copy_from_slice(&number.to_le_bytes());
                    previous_number = number;
                }
                StrokeLookup::Added(number) => {
                    out.extend_from_slice(column);
                    previous_number = number;
                }
            }
        }
    }

    fn find_or_add(&mut self, column: &[u8]) -> StrokeLookup {
        let hash = XxHash3_128::oneshot_with_seed(self.seed, column);
        let number = &mut self.numbers[hash as usize % BUCKETS];
        if *number != NEW && self.hashes[usize::from(*number)] == hash {
            return StrokeLookup::Known(*number);
        }
        self.last = next_number(self.last);
        *number = self.last;
        self.hashes[usize::from(self.last)] = hash;
        StrokeLookup::Added(self.last)
    }
}

/// The decoder's side of the dictionary, which keeps the pixels.
pub struct StrokeTable {
    /// The pixels of each stroke, by its number. Pages that are never written cost no memory.
    pixels: Vec<u8>,
    /// The number of the newest stroke.
    last: u16,
}

impl StrokeTable {
    pub fn new() -> Self {
        Self { pixels: vec![0; MAX_BYTES << 16], last: NEW }
    }

    /// Returns how many bytes of new strokes follow these numbers.
    pub fn new_bytes(numbers: &[u8], height: u32) -> usize {
        numbers.as_chunks().0.iter().filter(|&&number| u16::from_le_bytes(number) == NEW).count() * height as usize * 3
    }

    /// Writes the packed `columns` that `numbers`, and the `new_strokes` after them, stand for.
    pub fn decode(&mut self, numbers: &[u8], new_strokes: &[u8], height: u32, columns: &mut [u8]) {
        let length = height as usize * 3;
        let mut new_strokes = new_strokes.chunks_exact(length);
        for (&number, column) in numbers.as_chunks().0.iter().zip(columns.chunks_exact_mut(length)) {
            let mut number = u16::from_le_bytes(number);
            if number == NEW
                && let Some(pixels) = new_strokes.next()
            {
                self.last = next_number(self.last);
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
        let mut index = StrokeIndex::new();
        let mut strokes = StrokeTable::new();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut known = 0;
        for _ in 0..200 {
            let height = rng.u32(1..=2);
            let mut column = || (0..height * 3).map(|byte| rng.u8(..if byte < 3 { 40 } else { 1 })).collect::<Vec<_>>();
            let columns: Vec<u8> = (0..2000).flat_map(|_| column()).collect();
            let mut coded = Vec::new();
            index.encode(&columns, height, &mut coded);
            let (numbers, new_strokes) = coded.split_at(4000);
            let mut decoded = vec![0; columns.len()];
            assert_eq!(StrokeTable::new_bytes(numbers, height), new_strokes.len());
            strokes.decode(numbers, new_strokes, height, &mut decoded);
            assert_eq!(decoded, columns);
            known += 2000 - new_strokes.len() / (height as usize * 3);
        }
        assert!((100_000..300_000).contains(&known), "{known}");
    }
}
