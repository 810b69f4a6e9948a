use std::any::Any;
use std::ops::{Deref, DerefMut};

use crate::Rect;

/// Borrowed pixels, each `0xXXRRGGBB`; the top byte means nothing.
#[derive(Clone, Copy, Default)]
pub struct View<'a> {
    pixels: &'a [u32],
    width: u32,
    height: u32,
    stride: usize,
}

impl<'a> View<'a> {
    /// Rows with no padding; `None` unless there are exactly enough pixels.
    pub fn new(pixels: &'a [u32], width: u32, height: u32) -> Option<Self> {
        let stride = width as usize;
        (pixels.len() == stride * height as usize).then_some(Self { pixels, width, height, stride })
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn height(&self) -> u32 {
        self.height
    }

    pub fn bounds(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    /// Pixels from one row to the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// From the first pixel to the last, with whatever lies between the rows.
    pub fn pixels(&self) -> &'a [u32] {
        self.pixels
    }

    #[inline]
    pub fn row(&self, y: u32) -> &'a [u32] {
        &self.pixels[y as usize * self.stride..][..self.width as usize]
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &'a [u32]> + use<'a> {
        let view = *self;
        (0..self.height).map(move |y| view.row(y))
    }

    pub fn to_picture(&self) -> Picture {
        let mut pixels = Vec::with_capacity(self.bounds().area() as usize);
        self.rows().for_each(|row| pixels.extend_from_slice(row));
        Picture { pixels: Storage::Heap(pixels), width: self.width, height: self.height }
    }

    /// The part of `rect` that lies inside.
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
    fn pixels(&self) -> &[u32];
    fn pixels_mut(&mut self) -> &mut [u32];
}

enum Storage {
    Heap(Vec<u32>),
    Display(Box<dyn DisplayMemory>),
}

impl Default for Storage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Clone for Storage {
    fn clone(&self) -> Self {
        Self::Heap(self.to_vec())
    }
}

impl Deref for Storage {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        match self {
            Self::Heap(pixels) => pixels,
            Self::Display(memory) => memory.pixels(),
        }
    }
}

impl DerefMut for Storage {
    fn deref_mut(&mut self) -> &mut [u32] {
        match self {
            Self::Heap(pixels) => pixels,
            Self::Display(memory) => memory.pixels_mut(),
        }
    }
}

/// Owned pixels, in rows with no padding, each `0xXXRRGGBB`; the top byte means nothing.
#[derive(Clone, Default)]
pub struct Picture {
    pixels: Storage,
    width: u32,
    height: u32,
}

impl Picture {
    pub fn black(width: u32, height: u32) -> Self {
        Self { pixels: Storage::Heap(vec![0; width as usize * height as usize]), width, height }
    }

    /// `None` unless there are exactly enough pixels.
    pub fn in_memory(memory: impl DisplayMemory, width: u32, height: u32) -> Option<Self> {
        View::new(memory.pixels(), width, height)?;
        Some(Self { pixels: Storage::Display(Box::new(memory)), width, height })
    }

    /// What was given to [`Self::in_memory`].
    pub fn memory<M: DisplayMemory>(&self) -> Option<&M> {
        let Storage::Display(memory) = &self.pixels else { return None };
        (memory.as_ref() as &dyn Any).downcast_ref()
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn height(&self) -> u32 {
        self.height
    }

    pub fn bounds(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    pub fn pixels(&self) -> &[u32] {
        &self.pixels
    }

    pub fn pixels_mut(&mut self) -> &mut [u32] {
        &mut self.pixels
    }

    pub fn view(&self) -> View<'_> {
        View { pixels: &self.pixels, width: self.width, height: self.height, stride: self.width as usize }
    }

    /// The rows of the part of `rect` that lies inside.
    pub fn rows_mut(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u32]> {
        let rect = Some(rect.intersection(self.bounds())).filter(|rect| !rect.is_empty()).unwrap_or_default();
        let rows = self.pixels.chunks_exact_mut(self.width.max(1) as usize).skip(rect.y as usize);
        rows.take(rect.height as usize).map(move |row| &mut row[rect.x as usize..rect.right() as usize])
    }

    pub fn fill(&mut self, rect: Rect, colour: u32) {
        self.rows_mut(rect).for_each(|row| row.fill(colour));
    }

    /// Puts `source` with its top left corner at (`x`, `y`), as much of it as fits.
    pub fn paste(&mut self, x: u32, y: u32, source: View<'_>) {
        for (row, from) in self.rows_mut(Rect::new(x, y, source.width, source.height)).zip(source.rows()) {
            row.copy_from_slice(&from[..row.len()]);
        }
    }
}
