//! The layouts, as arithmetic on rectangles.

use crate::geometry::Area;

/// The stack takes another column before it makes a row lower than this.
const MIN_ROW: i32 = 120;
/// How much of the next column shows in the scrolling layout, for the mouse to click.
const PEEK: i32 = 28;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    #[default]
    Floating,
    Tiling,
    Monocle,
    Scrolling,
}

impl Layout {
    pub const ALL: [Self; 4] = [Self::Floating, Self::Tiling, Self::Monocle, Self::Scrolling];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|layout| layout.label().eq_ignore_ascii_case(name))
    }

    pub fn label(self) -> &'static str {
        ["Floating", "Tiling", "Monocle", "Scrolling"][self as usize]
    }

    pub fn next(self) -> Self {
        Self::ALL[(self as usize + 1) % Self::ALL.len()]
    }
}

/// A part of a width, in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share(i32);

impl Default for Share {
    fn default() -> Self {
        Self::HALF
    }
}

impl Share {
    pub const HALF: Self = Self(500);

    pub fn of(self, whole: i32) -> i32 {
        whole * self.0 / 1000
    }

    /// Larger by `pixels` of `whole`, but from 15% to `most` percent.
    pub fn grown(self, pixels: i32, whole: i32, most: i32) -> Self {
        Self((self.0 + pixels * 1000 / whole.max(1)).clamp(150, most * 10))
    }
}

/// One main window on the left, and the others stacked on the right.
pub fn tile(room: Area, count: usize, main: Share, gap: i32) -> Vec<Area> {
    // Each cell carries a gap on its right and below it.
    let field = Area::new(room.x + gap, room.y + gap, room.width - gap, room.height - gap);
    let mut cells = vec![field];
    if let stacked @ 1.. = count as i32 - 1 {
        cells[0].width = main.of(field.width);
        let stack = Area { x: cells[0].right(), width: field.width - cells[0].width, ..field };
        let squarish = (stacked * stack.height / stack.width.max(1)).isqrt();
        let most_rows = (stack.height / MIN_ROW).max(squarish).max(1);
        let columns = (stacked + most_rows - 1) / most_rows;
        for column in 0..columns {
            let ((x, width), (_, rows)) = (part(stack.width, column, columns), part(stacked, column, columns));
            let cell = |(y, height)| Area::new(stack.x + x, stack.y + y, width, height);
            cells.extend((0..rows).map(|row| cell(part(stack.height, row, rows))));
        }
    }
    cells.truncate(count);
    cells.into_iter().map(|cell| cell.sized(((cell.width - gap).max(1), (cell.height - gap).max(1)))).collect()
}

/// Columns on an endless strip. `offset` moves as little as it takes to show the column `wanted`.
pub fn scroll(room: Area, widths: &[Share], wanted: usize, offset: &mut i32, gap: i32) -> Vec<Area> {
    let whole = room.width - gap;
    let overflows = widths.iter().map(|share| share.of(whole)).sum::<i32>() > whole;
    let margin = if overflows { PEEK } else { 0 };
    let view = whole - 2 * margin;
    let mut end = 0;
    let mut columns = Vec::new();
    for share in widths {
        columns.push((end, share.of(view)));
        end += share.of(view);
    }
    if let Some(&(start, width)) = columns.get(wanted) {
        *offset = (*offset).max(start + width - view).min(start);
    }
    *offset = (*offset).min(end - view).max(0);
    let left = room.x + gap + margin - *offset;
    let height = (room.height - 2 * gap).max(1);
    columns.iter().map(|&(start, width)| Area::new(left + start, room.y + gap, (width - gap).max(1), height)).collect()
}

/// The start and length of one of `count` nearly equal parts.
fn part(length: i32, index: i32, count: i32) -> (i32, i32) {
    let start = length * index / count;
    (start, length * (index + 1) / count - start)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: Area = Area::new(100, 0, 1008, 608);

    #[test]
    fn tiles_keep_one_gap_from_each_other_and_from_the_edge() {
        assert_eq!(tile(ROOM, 0, Share::HALF, 8), []);
        assert_eq!(tile(ROOM, 1, Share::HALF, 8), [ROOM.inset(8)]);
        let three = [Area::new(108, 8, 492, 592), Area::new(608, 8, 492, 292), Area::new(608, 308, 492, 292)];
        assert_eq!(tile(ROOM, 3, Share::HALF, 8), three);
    }

    #[test]
    fn without_gaps_any_number_of_tiles_covers_the_room_exactly() {
        for count in 1..100 {
            let tiles = tile(ROOM, count, Share::HALF, 0);
            assert_eq!(tiles.len(), count);
            assert_eq!(tiles.iter().map(|tile| tile.overlap(ROOM)).sum::<i64>(), ROOM.overlap(ROOM));
            assert!(tiles.iter().all(|a| tiles.iter().filter(|b| a.overlap(**b) > 0).count() == 1));
        }
    }

    #[test]
    fn the_strip_moves_only_when_the_wanted_column_is_out_of_view() {
        let (widths, mut offset) = ([Share::HALF; 4], 0);
        let mut lefts = |wanted| scroll(ROOM, &widths, wanted, &mut offset, 8).iter().map(|a| a.x).collect::<Vec<_>>();
        assert_eq!(lefts(1), [136, 608, 1080, 1552]);
        assert_eq!(lefts(2), [-336, 136, 608, 1080]);
        assert_eq!(lefts(1), [-336, 136, 608, 1080]);
    }
}
