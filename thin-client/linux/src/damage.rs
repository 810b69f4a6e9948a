//! Lists of the rectangles that are yet to be drawn.

use wayray_codec::Rect;

/// More rectangles than this are drawn as one.
const MAX_DAMAGE_RECTS: usize = 512;

/// Adds a rectangle to a list, in which none contains another.
pub fn add_damage(damage: &mut Vec<Rect>, mut rect: Rect) {
    if rect.is_empty() || damage.iter().any(|known| known.contains(rect)) {
        return;
    }
    damage.retain(|&known| !rect.contains(known));
    if damage.len() >= MAX_DAMAGE_RECTS {
        for known in damage.drain(..) {
            rect = rect.union(known);
        }
    }
    damage.push(rect);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_stays_bounded_and_covers_everything() {
        let mut damage = Vec::new();
        let rects = (0..2000).map(|n| Rect::new(n, n, 1, 1));
        for rect in rects.clone() {
            add_damage(&mut damage, rect);
        }
        assert!(damage.len() <= MAX_DAMAGE_RECTS);
        assert!(rects.into_iter().all(|rect| damage.iter().any(|known| known.contains(rect))));
    }
}
