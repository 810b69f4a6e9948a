//! A seeded property test of two honest ends.

use super::world::World;

/// Names the seed of a run that fails.
pub struct Seed(pub u64);

impl Drop for Seed {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the seed was {}", self.0);
        }
    }
}

#[test]
fn in_any_order_no_buffer_is_shared_or_leaked_and_no_damage_is_lost() {
    let mut frames = 0;
    for seed in (0..300).map(Seed) {
        let mut world = World::new(seed.0);
        for _ in 0..4 {
            for _ in 0..world.rng.u32(..800) {
                world.random_step();
            }
            world.assert_gets_going();
        }
        for _ in 0..world.rng.u32(..100) {
            world.random_step();
        }
        world.assert_sleep_frees_every_buffer();
        assert_eq!(world.errors, 0, "an honest session was blamed");
        frames += world.frames;
    }
    assert!(frames > 5000, "only {frames} frames were tried");
}
