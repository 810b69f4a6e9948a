//! The order in which windows, and the shell surfaces among them, are drawn.

use super::{Engine, Look, Node, Order, WindowId};

/// From the bottom up.
#[derive(Clone, Default)]
pub(super) struct Stack(Vec<Node>);

impl Stack {
    pub fn windows(&self) -> impl DoubleEndedIterator<Item = WindowId> {
        self.0.iter().copied().filter_map(Node::window)
    }

    pub fn push(&mut self, node: Node) {
        self.0.push(node);
    }

    pub fn remove(&mut self, node: Node) {
        self.0.retain(|&other| other != node);
    }

    pub fn remove_surfaces(&mut self) {
        self.0.retain(|node| node.window().is_some());
    }

    /// Beside itself, or beside one that has gone, it stays where it is.
    pub fn place(&mut self, node: Node, order: Order) {
        let Some(old) = self.find(node) else { return };
        self.0.remove(old);
        let new = match order {
            Order::Above(other) => self.find(other).map(|place| place + 1),
            Order::Below(other) => self.find(other),
            Order::Top => Some(self.0.len()),
            Order::Bottom => Some(0),
        };
        self.0.insert(new.unwrap_or(old), node);
    }

    /// Raises the chosen windows over all others, along with the shell surfaces that were above one of them.
    pub fn lift(&mut self, is_chosen: impl Fn(WindowId) -> bool) {
        let mut any = false;
        let rises = |node: &mut Node| {
            let rises = node.window().map_or(any, &is_chosen);
            any |= rises;
            rises
        };
        let lifted: Vec<_> = self.0.extract_if(.., rises).collect();
        self.0.extend(lifted);
    }

    fn find(&self, node: Node) -> Option<usize> {
        self.0.iter().position(|&other| other == node)
    }
}

impl Engine {
    /// Topmost first, shown or not.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.stack.0.iter().rev().copied()
    }

    /// Every window, topmost first.
    pub fn stack(&self) -> impl Iterator<Item = WindowId> {
        self.stack.windows().rev()
    }

    /// The windows to draw, topmost first.
    pub fn scene(&self) -> impl Iterator<Item = (WindowId, Look)> {
        self.stack().filter_map(|id| Some((id, self.shown_look(id)?)))
    }

    pub fn shown_look(&self, id: WindowId) -> Option<Look> {
        self.look(id).filter(Look::is_shown)
    }
}
