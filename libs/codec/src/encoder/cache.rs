//! The gateway's index of the tiles that the terminal keeps. The pixels are only there.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use twox_hash::XxHash3_128;

use crate::View;
use crate::format::TILE;

struct Slot {
    hash: u128,
    /// Spares the slot once when its turn comes to be reused.
    used: bool,
}

pub struct Cache {
    slots: Vec<Slot>,
    by_hash: HashMap<u128, u32>,
    capacity: usize,
    next_victim: usize,
    /// Secret, so that no web page can be made to collide.
    seed: u64,
    staging: Vec<u32>,
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        let (seed, staging) = (RandomState::new().hash_one(0), Vec::with_capacity((TILE * TILE) as usize));
        Self { slots: Vec::new(), by_hash: HashMap::new(), capacity, next_victim: 0, seed, staging }
    }

    pub fn hash(&mut self, tile: View<'_>) -> u128 {
        self.staging.clear();
        tile.rows().for_each(|row| self.staging.extend_from_slice(row));
        XxHash3_128::oneshot_with_seed(self.seed ^ u64::from(tile.width()), bytemuck::cast_slice(&self.staging))
    }

    pub fn find(&mut self, hash: u128) -> Option<u32> {
        let slot = *self.by_hash.get(&hash)?;
        self.slots[slot as usize].used = true;
        Some(slot)
    }

    /// The slot to store a tile in, unless the terminal has it already.
    pub fn admit(&mut self, hash: u128) -> Option<u32> {
        if self.find(hash).is_some() {
            return None;
        }
        let slot = if self.slots.len() < self.capacity {
            self.slots.push(Slot { hash, used: false });
            self.slots.len() - 1
        } else {
            let victim = self.victim();
            self.by_hash.remove(&std::mem::replace(&mut self.slots[victim].hash, hash));
            victim
        };
        self.by_hash.insert(hash, slot as u32);
        Some(slot as u32)
    }

    fn victim(&mut self) -> usize {
        loop {
            let slot = self.next_victim;
            self.next_victim = (slot + 1) % self.capacity;
            if !std::mem::take(&mut self.slots[slot].used) {
                return slot;
            }
        }
    }
}
