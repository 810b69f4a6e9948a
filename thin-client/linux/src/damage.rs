//! Lists of the rectangles that are yet to be drawn.

use wayray_codec::Rect;

/// More rectangles than this are drawn as one.
const MAX_DAMAGE_RECTS: usize = 512;

pub fn add_damage(damage: &mut Vec<Rect>, rect: Rect) {
    if rect.is_empty() || damage.iter().any(|known| known.contains(rect)) {
        return;
    }
    damage.retain(|&known| !rect.contains(known));
    let rect = if damage.len() < MAX_DAMAGE_RECTS { rect } else { damage.drain(..).fold(rect, Rect::union) };
    damage.push(rect);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_stays_bounded_and_covers_everything() {
        let mut damage = Vec::new();
        let rects = (0..2000).map(|n| Rect::new(n, n, 1, 1));
        rects.clone().for_each(|rect| add_damage(&mut damage, rect));
        assert!(damage.len() <= MAX_DAMAGE_RECTS);
        assert!(rects.into_iter().all(|rect| damage.iter().any(|known| known.contains(rect))));
    }
}
