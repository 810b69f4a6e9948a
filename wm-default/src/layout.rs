//! The layouts, as arithmetic on rectangles.

use crate::geometry::LogicalRect;

/// The greatest width of the main window in the tiling layout, in percent.
pub const MAX_MAIN_PERCENT: i32 = 85;
/// The greatest width of a column in the scrolling layout, in percent.
pub const MAX_COLUMN_PERCENT: i32 = 100;
/// The least width of either, in percent.
const MIN_PERCENT: i32 = 15;
/// The height of a row below which the tiling layout prefers to take another column.
const MIN_ROW_HEIGHT: i32 = 120;
/// The width of the next column that shows in the scrolling layout, for the mouse to click.
const PEEK_WIDTH: i32 = 28;

/// The way in which a workspace arranges its windows. `--check` prints the variants' names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WorkspaceLayout {
    /// Windows float. Any that the user tiles are arranged as in `Tiling`.
    #[default]
    Floating,
    /// A main window is on the left, and the others are stacked on the right.
    Tiling,
    /// The most recently used window fills the work area.
    Monocle,
    /// Windows are columns on a strip that scrolls to the most recently used.
    Scrolling,
}

impl WorkspaceLayout {
    pub const ALL: [Self; 4] = [Self::Floating, Self::Tiling, Self::Monocle, Self::Scrolling];

    /// Returns the layout that has this label, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|layout| layout.label().eq_ignore_ascii_case(name))
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Floating => "Floating",
            Self::Tiling => "Tiling",
            Self::Monocle => "Monocle",
            Self::Scrolling => "Scrolling",
        }
    }

    /// Returns the layout after this one in [`Self::ALL`], or the first after the last.
    pub fn next(self) -> Self {
        Self::ALL[(self as usize + 1) % Self::ALL.len()]
    }
}

/// A fraction of a width, in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WidthFraction(i32);

impl Default for WidthFraction {
    fn default() -> Self {
        Self::HALF
    }
}

impl WidthFraction {
    pub const HALF: Self = Self(500);

    /// Returns this fraction of `whole`.
    pub fn of(self, whole: i32) -> i32 {
        whole * self.0 / 1000
    }

    /// Returns the fraction larger by `pixels` out of `whole`, but kept from [`MIN_PERCENT`] to `max_percent`.
    pub fn grown(self, pixels: i32, whole: i32, max_percent: i32) -> Self {
        Self((self.0 + pixels * 1000 / whole.max(1)).clamp(MIN_PERCENT * 10, max_percent * 10))
    }
}

/// Returns the frames of `count` tiles: one main window on the left, and the others stacked on the right.
pub fn tile(work_area: LogicalRect, count: usize, main_width: WidthFraction, gap: i32) -> Vec<LogicalRect> {
    // Each cell carries a gap on its right and below it.
    let grid = LogicalRect::new(work_area.x + gap, work_area.y + gap, work_area.width - gap, work_area.height - gap);
    let mut cells = vec![grid];
    if count > 1 {
        let stacked = count as i32 - 1;
        cells[0].width = main_width.of(grid.width);
        let stack = LogicalRect { x: cells[0].right(), width: grid.width - cells[0].width, ..grid };
        let rows_for_square_tiles = (stacked * stack.height / stack.width.max(1)).isqrt();
        let max_rows = (stack.height / MIN_ROW_HEIGHT).max(rows_for_square_tiles).max(1);
        let columns = (stacked + max_rows - 1) / max_rows;
        for column in 0..columns {
            let (x, width) = part(stack.width, column, columns);
            let (_, rows) = part(stacked, column, columns);
            for row in 0..rows {
                let (y, height) = part(stack.height, row, rows);
                cells.push(LogicalRect::new(stack.x + x, stack.y + y, width, height));
            }
        }
    }
    cells.truncate(count);
    cells.into_iter().map(|cell| cell.sized(((cell.width - gap).max(1), (cell.height - gap).max(1)))).collect()
}

/// Returns the frames of columns on an endless strip. Moves `offset` as little as it takes to show the column `wanted`.
pub fn scroll(
    work_area: LogicalRect,
    widths: &[WidthFraction],
    wanted: usize,
    offset: &mut i32,
    gap: i32,
) -> Vec<LogicalRect> {
    let whole = work_area.width - gap;
    let overflows = widths.iter().map(|fraction| fraction.of(whole)).sum::<i32>() > whole;
    let margin = if overflows { PEEK_WIDTH } else { 0 };
    let view_width = whole - 2 * margin;
    let mut end = 0;
    let mut columns = Vec::new();
    for fraction in widths {
        columns.push((end, fraction.of(view_width)));
        end += fraction.of(view_width);
    }
    if let Some(&(start, width)) = columns.get(wanted) {
        *offset = (*offset).max(start + width - view_width).min(start);
    }
    *offset = (*offset).min(end - view_width).max(0);
    let left = work_area.x + gap + margin - *offset;
    let height = (work_area.height - 2 * gap).max(1);
    columns
        .iter()
        .map(|&(start, width)| LogicalRect::new(left + start, work_area.y + gap, (width - gap).max(1), height))
        .collect()
}

/// Splits `length` into `count` nearly equal parts, and returns the start and length of the one at `index`.
fn part(length: i32, index: i32, count: i32) -> (i32, i32) {
    let start = length * index / count;
    (start, length * (index + 1) / count - start)
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORK_AREA: LogicalRect = LogicalRect::new(100, 0, 1008, 608);

    #[test]
    fn tiles_keep_one_gap_from_each_other_and_from_the_edge() {
        assert_eq!(tile(WORK_AREA, 0, WidthFraction::HALF, 8), []);
        assert_eq!(tile(WORK_AREA, 1, WidthFraction::HALF, 8), [WORK_AREA.inset(8)]);
        let three = [
            LogicalRect::new(108, 8, 492, 592),
            LogicalRect::new(608, 8, 492, 292),
            LogicalRect::new(608, 308, 492, 292),
        ];
        assert_eq!(tile(WORK_AREA, 3, WidthFraction::HALF, 8), three);
    }

    #[test]
    fn without_gaps_any_number_of_tiles_covers_the_work_area_exactly() {
        for count in 1..100 {
            let tiles = tile(WORK_AREA, count, WidthFraction::HALF, 0);
            assert_eq!(tiles.len(), count);
            assert_eq!(tiles.iter().map(|tile| tile.overlap(WORK_AREA)).sum::<i64>(), WORK_AREA.overlap(WORK_AREA));
            assert!(tiles.iter().all(|a| tiles.iter().filter(|b| a.overlap(**b) > 0).count() == 1));
        }
    }

    #[test]
    fn the_strip_moves_only_when_the_wanted_column_is_out_of_view() {
        let widths = [WidthFraction::HALF; 4];
        let mut offset = 0;
        let mut lefts =
            |wanted| scroll(WORK_AREA, &widths, wanted, &mut offset, 8).iter().map(|a| a.x).collect::<Vec<_>>();
        assert_eq!(lefts(1), [136, 608, 1080, 1552]);
        assert_eq!(lefts(2), [-336, 136, 608, 1080]);
        assert_eq!(lefts(1), [-336, 136, 608, 1080]);
    }
}
