//! The encoder's index of the tiles that the terminal has cached. Only the terminal holds their pixels.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use twox_hash::XxHash3_128;

use crate::PictureView;
use crate::format::TILE;

/// The encoder's record of one tile in the terminal's cache.
struct CacheSlot {
    hash: u128,
    /// Whether the tile has been found since eviction last passed this slot. If so, the slot is spared once.
    used: bool,
}

/// Maps the hashes of tiles to slots of the terminal's cache, and evicts by the clock (second chance) algorithm.
pub struct TileCache {
    slots: Vec<CacheSlot>,
    by_hash: HashMap<u128, u32>,
    capacity: usize,
    /// The slot that is next considered for eviction.
    next_victim: usize,
    /// The seed of the hashes. It is secret, so that no web page can be made to collide.
    seed: u64,
    /// The rows of the tile that is being hashed, end to end.
    staging: Vec<u32>,
}

impl TileCache {
    pub fn new(capacity: usize) -> Self {
        Self {
            slots: Vec::new(),
            by_hash: HashMap::new(),
            capacity,
            next_victim: 0,
            seed: RandomState::new().hash_one(0),
            staging: Vec::with_capacity((TILE * TILE) as usize),
        }
    }

    /// Returns the hash of a tile's pixels and width.
    pub fn hash(&mut self, tile: PictureView<'_>) -> u128 {
        self.staging.clear();
        for row in tile.rows() {
            self.staging.extend_from_slice(row);
        }
        XxHash3_128::oneshot_with_seed(self.seed ^ u64::from(tile.width()), bytemuck::cast_slice(&self.staging))
    }

    /// Returns the slot that holds the tile with this hash, if any, and marks that slot as used.
    pub fn find(&mut self, hash: u128) -> Option<u32> {
        let slot = *self.by_hash.get(&hash)?;
        self.slots[slot as usize].used = true;
        Some(slot)
    }

    /// Assigns a slot to the tile with this hash and returns it, unless the terminal has the tile already.
    pub fn admit(&mut self, hash: u128) -> Option<u32> {
        if self.find(hash).is_some() {
            return None;
        }
        let slot = if self.slots.len() < self.capacity {
            self.slots.push(CacheSlot { hash, used: false });
            self.slots.len() - 1
        } else {
            let victim = self.choose_victim();
            let evicted = std::mem::replace(&mut self.slots[victim].hash, hash);
            self.by_hash.remove(&evicted);
            victim
        };
        self.by_hash.insert(hash, slot as u32);
        Some(slot as u32)
    }

    /// Returns the next slot that has not been used since its last turn.
    fn choose_victim(&mut self) -> usize {
        loop {
            let slot = self.next_victim;
            self.next_victim = (slot + 1) % self.capacity;
            if !std::mem::take(&mut self.slots[slot].used) {
                return slot;
            }
        }
    }
}
