//! Pixels as they lie in the history stream: blue, green, red, by rows or by columns.
//!
//! By columns, a glyph or an icon is one run of bytes, so seeing it again is one match, not one a row.

use crate::{Picture, PictureView, Rect};

/// Returns the size of the packed pixels of `rect`.
pub fn packed_bytes(rect: Rect) -> usize {
    rect.area() as usize * 3
}

/// Returns the first `length` bytes of `buffer`, which grows if it must. They hold whatever was there.
pub fn scratch(buffer: &mut Vec<u8>, length: usize) -> &mut [u8] {
    if buffer.len() < length {
        buffer.resize(length, 0);
    }
    &mut buffer[..length]
}

fn pack(pixel: u32) -> [u8; 3] {
    let [blue, green, red, _] = pixel.to_le_bytes();
    [blue, green, red]
}

fn unpack([blue, green, red]: [u8; 3]) -> u32 {
    u32::from_le_bytes([blue, green, red, 0])
}

/// Packs the pixels of `source` into `out`, row by row.
pub fn pack_rows(source: PictureView<'_>, out: &mut [u8]) {
    for (row, packed) in source.rows().zip(out.as_chunks_mut().0.chunks_exact_mut(source.width() as usize)) {
        for (packed, &pixel) in packed.iter_mut().zip(row) {
            *packed = pack(pixel);
        }
    }
}

/// Paints the rectangle `to` of `target` from pixels that are packed row by row.
pub fn unpack_rows(bytes: &[u8], target: &mut Picture, to: Rect) {
    for (row, packed) in target.rows_mut(to).zip(bytes.as_chunks().0.chunks_exact(to.width as usize)) {
        for (pixel, &packed) in row.iter_mut().zip(packed) {
            *pixel = unpack(packed);
        }
    }
}

/// Packs the pixels of `source` into `out`, column by column.
pub fn pack_columns(source: PictureView<'_>, out: &mut [u8]) {
    let height = source.height() as usize;
    for (y, row) in source.rows().enumerate() {
        for (column, &pixel) in out.as_chunks_mut().0.chunks_exact_mut(height).zip(row) {
            column[y] = pack(pixel);
        }
    }
}

/// Paints the rectangle `to` of `target` from pixels that are packed column by column.
pub fn unpack_columns(bytes: &[u8], target: &mut Picture, to: Rect) {
    for (y, row) in target.rows_mut(to).enumerate() {
        for (column, pixel) in bytes.as_chunks().0.chunks_exact(to.height as usize).zip(row) {
            *pixel = unpack(column[y]);
        }
    }
}
