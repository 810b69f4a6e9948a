use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use wayray_protocol::Rect;

use crate::logs;

/// Rows from the top. A pixel is `0xRRGGBB`; a cursor's has alpha above that.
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
        let pixels = bytes.chunks_exact(info.color_type.samples()).map(|p| u32::from_be_bytes([0, p[0], p[1], p[2]]));
        Self { width: info.width, height: info.height, pixels: pixels.collect() }
    }

    pub fn save(&self, path: &Path) {
        let mut encoder = png::Encoder::new(File::create(path).unwrap(), self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        let bytes: Vec<u8> = self.pixels.iter().flat_map(|p| [(p >> 16) as u8, (p >> 8) as u8, *p as u8]).collect();
        encoder.write_header().unwrap().write_image_data(&bytes).unwrap();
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

    /// The parts of the rows that `area` covers.
    pub fn rows_mut(&mut self, area: Rect) -> impl Iterator<Item = &mut [u32]> {
        let area = area.intersection(self.bounds());
        let rows = self.pixels.chunks_exact_mut(self.width as usize).skip(area.y as usize);
        let count = if area.is_empty() { 0 } else { area.height as usize };
        rows.take(count).map(move |row| &mut row[area.x as usize..area.right() as usize])
    }

    pub fn fill(&mut self, area: Rect, colour: u32) {
        let line = vec![colour; self.width as usize];
        self.rows_mut(area).for_each(|row| row.copy_from_slice(&line[..row.len()]));
    }

    /// The smallest rectangle that holds every pixel of this colour.
    pub fn find(&self, colour: u32) -> Option<Rect> {
        self.bounds_where(|index| self.pixels[index] == colour)
    }

    /// The smallest rectangle that holds every pixel that differs from one of the same size.
    pub fn difference(&self, other: &Self) -> Option<Rect> {
        self.bounds_where(|index| self.pixels[index] != other.pixels[index])
    }

    /// Fails unless every pixel is equal, and then leaves both pictures in the logs.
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

    fn bounds_where(&self, chosen: impl Fn(usize) -> bool) -> Option<Rect> {
        let width = self.width as usize;
        let span = |y: usize| {
            let mut columns = (0..width).filter(|x| chosen(y * width + x));
            let left = columns.next()?;
            Some(Rect::from_edges(left as u32, y as u32, columns.next_back().unwrap_or(left) as u32 + 1, y as u32 + 1))
        };
        (0..self.height as usize).filter_map(span).reduce(Rect::union)
    }
}
