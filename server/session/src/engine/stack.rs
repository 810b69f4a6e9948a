//! The order in which windows, and the shell surfaces among them, are drawn.

use super::{StackNode, StackOrder, WindowId};

/// A stacking order, from the bottom up.
#[derive(Clone, Default)]
pub struct Stack(Vec<StackNode>);

impl Stack {
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = StackNode> {
        self.0.iter().copied()
    }

    pub fn windows(&self) -> impl DoubleEndedIterator<Item = WindowId> {
        self.nodes().filter_map(StackNode::window)
    }

    pub fn push(&mut self, node: StackNode) {
        self.0.push(node);
    }

    pub fn remove(&mut self, node: StackNode) {
        self.0.retain(|&other| other != node);
    }

    pub fn remove_surfaces(&mut self) {
        self.0.retain(|node| node.window().is_some());
    }

    /// Moves a node. One that is to go beside itself, or beside a node that has gone, stays where it is.
    pub fn restack(&mut self, node: StackNode, order: StackOrder) {
        let Some(old) = self.index_of(node) else { return };
        self.0.remove(old);
        let new = match order {
            StackOrder::Above(other) => self.index_of(other).map(|index| index + 1),
            StackOrder::Below(other) => self.index_of(other),
            StackOrder::Top => Some(self.0.len()),
            StackOrder::Bottom => Some(0),
        };
        self.0.insert(new.unwrap_or(old), node);
    }

    /// Raises the chosen windows over all others, along with the shell surfaces that were above one of them.
    pub fn raise(&mut self, is_chosen: impl Fn(WindowId) -> bool) {
        let mut is_above_chosen = false;
        let rises = |node: &mut StackNode| {
            let rises = node.window().map_or(is_above_chosen, &is_chosen);
            is_above_chosen |= rises;
            rises
        };
        let raised: Vec<_> = self.0.extract_if(.., rises).collect();
        self.0.extend(raised);
    }

    fn index_of(&self, node: StackNode) -> Option<usize> {
        self.0.iter().position(|&other| other == node)
    }
}
