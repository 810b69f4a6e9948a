//! Cuts a rectangle along the gaps between lines and columns of text, so that each glyph lies whole in one band.
//!
//! A glyph then packs to the same bytes wherever it stands.

use crate::format::{FrameCommand, RGB_MASK, TILE};
use crate::{PictureView, Rect, strokes};

/// The width of the narrowest rectangle that is worth cutting.
const MIN_CUT_WIDTH: u32 = 128;
/// The height of the lowest band that is packed by columns. A lower one has more to match along its rows.
const MIN_COLUMN_HEIGHT: u32 = 4;
/// The height of the tallest line of text. A taller band may be several columns whose lines are out of step.
const MAX_LINE_HEIGHT: u32 = 28;
/// The number of rows that are searched for a gutter. Spaces between words do not line up for this many.
const GUTTER_HEIGHT: u32 = 96;
/// The width of the narrowest gutter between two columns of text.
const MIN_GUTTER_WIDTH: usize = 4;
/// The most times that a rectangle is split at a gutter, one within another.
const MAX_DEPTH: u32 = 4;

/// Returns `rect`, grown to take in any line of text that its top or bottom edge cuts. Half a line matches nothing.
pub fn whole_lines(picture: PictureView<'_>, rect: Rect) -> Rect {
    let strip = picture.crop(Rect { y: 0, height: picture.height(), ..rect });
    let mut above = rect.y.saturating_sub(MAX_LINE_HEIGHT)..=rect.y;
    let top = above.rfind(|&y| is_gap(strip, y)).map_or(rect.y, |y| rect.y.min(y + 1));
    let mut below = rect.bottom() - 1..picture.height().min(rect.bottom() + MAX_LINE_HEIGHT);
    let bottom = below.find(|&y| is_gap(strip, y)).map_or(rect.bottom(), |y| rect.bottom().max(y));
    Rect::from_edges(rect.x, top, rect.right(), bottom)
}

/// Returns whether a row has only one colour.
fn is_plain(row: &[u32]) -> bool {
    row[1..] == row[..row.len() - 1]
}

/// Returns whether the row below row `y` is the same as it.
fn repeats(view: PictureView<'_>, y: u32) -> bool {
    y + 1 < view.height() && view.row(y) == view.row(y + 1)
}

/// Returns whether row `y` looks like part of a gap between two lines of text.
fn is_gap(view: PictureView<'_>, y: u32) -> bool {
    view.width() >= MIN_CUT_WIDTH && (is_plain(view.row(y)) || repeats(view, y))
}

/// Returns `Fill`, `Line`, `Rows` and `Columns` commands that together cover `rect` once.
pub fn cut(picture: PictureView<'_>, rect: Rect) -> Vec<FrameCommand> {
    let mut commands = Vec::new();
    cut_into(&mut commands, picture, rect, 0);
    commands
}

/// Appends the commands that cover `rest`, from top to bottom. `depth` counts the gutters that it was split at.
fn cut_into(commands: &mut Vec<FrameCommand>, picture: PictureView<'_>, mut rest: Rect, depth: u32) {
    while !rest.is_empty() {
        let view = picture.crop(rest);
        let band = |height: u32| Rect { height, ..rest };
        let limit = rest.height.min(TILE);
        let done = if is_gap(view, 0) {
            let plain = is_plain(view.row(0));
            let until = if plain { rest.height } else { limit };
            let to = band((1..until).find(|&y| !repeats(view, y - 1)).unwrap_or(until));
            if plain {
                commands.push(FrameCommand::Fill { to, colour: view.row(0)[0] & RGB_MASK });
            } else {
                commands.push(FrameCommand::Rows { to });
            }
            to
        } else {
            let to = band((1..limit).find(|&y| is_gap(view, y)).unwrap_or(limit));
            let worth_splitting = to.height > MAX_LINE_HEIGHT && rest.width >= MIN_CUT_WIDTH && depth < MAX_DEPTH;
            if worth_splitting && let Some((x, height)) = find_gutter(view) {
                cut_into(commands, picture, Rect { width: x, ..band(height) }, depth + 1);
                cut_into(commands, picture, Rect { x: rest.x + x, width: rest.width - x, ..band(height) }, depth + 1);
                band(height)
            } else {
                commands.push(match to.height {
                    ..MIN_COLUMN_HEIGHT => FrameCommand::Rows { to },
                    MIN_COLUMN_HEIGHT..=strokes::MAX_HEIGHT => FrameCommand::Line { to },
                    _ => FrameCommand::Columns { to },
                });
                to
            }
        };
        rest = Rect::from_edges(rest.x, done.bottom(), rest.right(), rest.bottom());
    }
}

/// Finds the widest empty channel that runs down from the top with content on both sides.
///
/// Returns the x of its middle, and its height.
fn find_gutter(view: PictureView<'_>) -> Option<(u32, u32)> {
    let top = view.row(0);
    // A column's entry stays zero if every row has the same pixel there.
    let mut variation = vec![0; view.width() as usize];
    for row in view.rows().take(GUTTER_HEIGHT as usize) {
        for (variation, (pixel, top)) in variation.iter_mut().zip(row.iter().zip(top)) {
            *variation |= pixel ^ top;
        }
    }
    let mut widest = 0..0;
    let mut start = 0;
    for run in variation.chunk_by(|a, b| (*a == 0) == (*b == 0)) {
        let end = start + run.len();
        let is_channel = run[0] == 0 && start > 0 && end < variation.len();
        if is_channel && run.len() >= widest.len() {
            widest = start..end;
        }
        start = end;
    }
    if widest.len() < MIN_GUTTER_WIDTH {
        return None;
    }
    let x = widest.start + widest.len() / 2;
    let around = x - MIN_GUTTER_WIDTH / 2..x + MIN_GUTTER_WIDTH / 2;
    let height = view.rows().take_while(|row| row[around.clone()] == top[around.clone()]).count();
    Some((x as u32, height as u32))
}
