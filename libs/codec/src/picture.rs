//! Pictures in memory, both owned and borrowed.

use std::any::Any;
use std::ops::{Deref, DerefMut};

use crate::Rect;

/// Returns the smallest rectangle that holds all of `rects`. It is empty if they all are.
pub(crate) fn bounding_rect(rects: impl IntoIterator<Item = Rect>) -> Rect {
    let mut bounds = Rect::default();
    for rect in rects {
        bounds = bounds.union(rect);
    }
    bounds
}

/// A borrowed rectangle of pixels. Each is `0xXXRRGGBB`, of which the top byte is unused.
#[derive(Clone, Copy, Default)]
pub struct PictureView<'a> {
    pixels: &'a [u32],
    width: u32,
    height: u32,
    stride: usize,
}

impl<'a> PictureView<'a> {
    /// Creates a view of rows with no padding. Returns `None` unless there are exactly enough pixels.
    pub fn new(pixels: &'a [u32], width: u32, height: u32) -> Option<Self> {
        let stride = width as usize;
        (pixels.len() == stride * height as usize).then_some(Self { pixels, width, height, stride })
    }

    /// Returns the width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// Returns the height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// Returns a rectangle of the view's size, at the origin.
    pub fn bounds(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    /// Returns the number of pixels from the start of one row to the start of the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Returns everything from the first pixel to the last, including whatever lies between the rows.
    pub fn pixels(&self) -> &'a [u32] {
        self.pixels
    }

    /// Returns the pixels of row `y`, which must be less than the height.
    #[inline]
    pub fn row(&self, y: u32) -> &'a [u32] {
        &self.pixels[y as usize * self.stride..][..self.width as usize]
    }

    /// Returns the rows from top to bottom.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &'a [u32]> + use<'a> {
        let view = *self;
        (0..self.height).map(move |y| view.row(y))
    }

    /// Copies the pixels into a new picture.
    pub fn to_picture(&self) -> Picture {
        let mut pixels = Vec::with_capacity(self.bounds().area() as usize);
        for row in self.rows() {
            pixels.extend_from_slice(row);
        }
        Picture { pixels: PixelStorage::Heap(pixels), width: self.width, height: self.height }
    }

    /// Returns a view of the part of `rect` that lies inside this one.
    pub fn crop(&self, rect: Rect) -> Self {
        let rect = rect.intersection(self.bounds());
        if rect.is_empty() {
            return Self { pixels: &[], width: 0, height: 0, stride: self.stride };
        }
        let first = rect.y as usize * self.stride + rect.x as usize;
        let length = (rect.height as usize - 1) * self.stride + rect.width as usize;
        Self { pixels: &self.pixels[first..][..length], width: rect.width, height: rect.height, stride: self.stride }
    }
}

/// Memory that a display can read for itself, which saves copying each frame to it. Its length never changes.
pub trait DisplayMemory: Any + Send + Sync {
    /// Returns the pixels, in rows with no padding.
    fn pixels(&self) -> &[u32];

    /// Returns the pixels for writing, in rows with no padding.
    fn pixels_mut(&mut self) -> &mut [u32];
}

/// The memory that holds a picture's pixels. A clone is always on the heap.
enum PixelStorage {
    Heap(Vec<u32>),
    Display(Box<dyn DisplayMemory>),
}

impl Default for PixelStorage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Clone for PixelStorage {
    fn clone(&self) -> Self {
        Self::Heap(self.to_vec())
    }
}

impl Deref for PixelStorage {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        match self {
            Self::Heap(pixels) => pixels,
            Self::Display(memory) => memory.pixels(),
        }
    }
}

impl DerefMut for PixelStorage {
    fn deref_mut(&mut self) -> &mut [u32] {
        match self {
            Self::Heap(pixels) => pixels,
            Self::Display(memory) => memory.pixels_mut(),
        }
    }
}

/// An owned picture, in rows with no padding. Each pixel is `0xXXRRGGBB`, of which the top byte is unused.
#[derive(Clone, Default)]
pub struct Picture {
    pixels: PixelStorage,
    width: u32,
    height: u32,
}

impl Picture {
    /// Creates a black picture on the heap.
    pub fn black(width: u32, height: u32) -> Self {
        Self { pixels: PixelStorage::Heap(vec![0; width as usize * height as usize]), width, height }
    }

    /// Creates a picture in a display's memory. Returns `None` unless that has exactly enough pixels.
    pub fn in_memory(memory: impl DisplayMemory, width: u32, height: u32) -> Option<Self> {
        PictureView::new(memory.pixels(), width, height)?;
        Some(Self { pixels: PixelStorage::Display(Box::new(memory)), width, height })
    }

    /// Returns the memory that was given to [`Self::in_memory`], if the picture was made so and the memory is an `M`.
    pub fn memory<M: DisplayMemory>(&self) -> Option<&M> {
        let PixelStorage::Display(memory) = &self.pixels else { return None };
        (memory.as_ref() as &dyn Any).downcast_ref()
    }

    /// Returns the width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// Returns the height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// Returns a rectangle of the picture's size, at the origin.
    pub fn bounds(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    /// Returns all of the pixels, row by row.
    pub fn pixels(&self) -> &[u32] {
        &self.pixels
    }

    /// Returns all of the pixels for writing, row by row.
    pub fn pixels_mut(&mut self) -> &mut [u32] {
        &mut self.pixels
    }

    /// Returns a view of the whole picture.
    pub fn view(&self) -> PictureView<'_> {
        PictureView { pixels: &self.pixels, width: self.width, height: self.height, stride: self.width as usize }
    }

    /// Returns for writing the rows of the part of `rect` that lies inside the picture.
    pub fn rows_mut(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u32]> {
        let inside = rect.intersection(self.bounds());
        let rect = if inside.is_empty() { Rect::default() } else { inside };
        let rows = self.pixels.chunks_exact_mut(self.width.max(1) as usize).skip(rect.y as usize);
        rows.take(rect.height as usize).map(move |row| &mut row[rect.x as usize..rect.right() as usize])
    }

    /// Paints the part of `rect` that lies inside the picture in one colour.
    pub fn fill(&mut self, rect: Rect, colour: u32) {
        for row in self.rows_mut(rect) {
            row.fill(colour);
        }
    }

    /// Copies as much of `source` as fits into the picture, with its top left corner at (`x`, `y`).
    pub fn paste(&mut self, x: u32, y: u32, source: PictureView<'_>) {
        for (row, from) in self.rows_mut(Rect::new(x, y, source.width, source.height)).zip(source.rows()) {
            row.copy_from_slice(&from[..row.len()]);
        }
    }
}
