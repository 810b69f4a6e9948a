//! Pictures in memory, and the means to search and compare them.

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;

use rustix::fs::{MemfdFlags, memfd_create};
use wayray_protocol::Rect;

use crate::logs;

/// A picture, stored in rows from the top. A pixel is `0xRRGGBB`; a cursor's pixel has alpha above that.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<u32>,
}

impl Image {
    pub fn filled(width: u32, height: u32, colour: u32) -> Self {
        Self { width, height, pixels: vec![colour; (width * height) as usize] }
    }

    /// Reads a PNG, dropping any alpha.
    pub fn load(path: &Path) -> Self {
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path).unwrap()));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        let pixels = bytes
            .chunks_exact(info.color_type.samples())
            .map(|pixel| u32::from_be_bytes([0, pixel[0], pixel[1], pixel[2]]));
        Self { width: info.width, height: info.height, pixels: pixels.collect() }
    }

    pub fn save(&self, path: &Path) {
        let mut encoder = png::Encoder::new(File::create(path).unwrap(), self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        let bytes: Vec<u8> =
            self.pixels.iter().flat_map(|pixel| [(pixel >> 16) as u8, (pixel >> 8) as u8, *pixel as u8]).collect();
        encoder.write_header().unwrap().write_image_data(&bytes).unwrap();
    }

    /// Returns a memfd called `name` that holds the pixels, for a `wl_shm` pool.
    pub fn to_memfd(&self, name: &str) -> File {
        let mut file = File::from(memfd_create(name, MemfdFlags::CLOEXEC).unwrap());
        // SAFETY: any `u32` is four valid bytes.
        file.write_all(unsafe { self.pixels.align_to::<u8>().1 }).unwrap();
        file
    }

    pub fn size(&self) -> (u32, u32) {
        (self.width, self.height)
    }

    pub fn bounds(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    pub fn at(&self, x: u32, y: u32) -> u32 {
        assert!(x < self.width && y < self.height, "{x},{y} is outside {:?}", self.size());
        self.pixels[(y * self.width + x) as usize]
    }

    /// Returns the parts of the rows that `area` covers.
    pub fn rows_mut(&mut self, area: Rect) -> impl Iterator<Item = &mut [u32]> {
        let area = area.intersection(self.bounds());
        let rows = self.pixels.chunks_exact_mut(self.width as usize).skip(area.y as usize);
        let count = if area.is_empty() { 0 } else { area.height as usize };
        rows.take(count).map(move |row| &mut row[area.x as usize..area.right() as usize])
    }

    pub fn fill(&mut self, area: Rect, colour: u32) {
        let line = vec![colour; self.width as usize];
        for row in self.rows_mut(area) {
            row.copy_from_slice(&line[..row.len()]);
        }
    }

    /// Returns the smallest rectangle that holds every pixel of this colour.
    pub fn find(&self, colour: u32) -> Option<Rect> {
        self.bounds_where(|index| self.pixels[index] == colour)
    }

    /// Returns the smallest rectangle that holds every pixel that differs from `other`, which must have the same size.
    pub fn difference(&self, other: &Self) -> Option<Rect> {
        self.bounds_where(|index| self.pixels[index] != other.pixels[index])
    }

    /// Asserts that every pixel is equal. If not, it saves both pictures in the test's logs.
    #[track_caller]
    pub fn assert_equals(&self, expected: &Self) {
        if self == expected {
            return;
        }
        self.save(&logs::file("actual.png"));
        expected.save(&logs::file("expected.png"));
        assert_eq!(self.size(), expected.size(), "the sizes differ; see {}", logs::folder().display());
        let area = self.difference(expected);
        panic!("the pictures differ within {:?}; see {}", area.unwrap_or_default(), logs::folder().display());
    }

    fn bounds_where(&self, is_selected: impl Fn(usize) -> bool) -> Option<Rect> {
        let width = self.width as usize;
        let span = |y: usize| {
            let mut columns = (0..width).filter(|x| is_selected(y * width + x));
            let left = columns.next()?;
            Some(Rect::from_edges(left as u32, y as u32, columns.next_back().unwrap_or(left) as u32 + 1, y as u32 + 1))
        };
        (0..self.height as usize).filter_map(span).reduce(Rect::union)
    }
}
