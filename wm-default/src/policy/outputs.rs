//! The outputs, the workspace that each shows, and the part of each that windows may use.

use std::ops::{Index, IndexMut};

use crate::config::{BarVisibility, Settings};
use crate::geometry::{LogicalPoint, LogicalRect};

pub const BAR_HEIGHT: i32 = 38;

/// A monitor of the terminal.
#[derive(Clone, Debug, Default)]
pub struct ManagedOutput {
    /// The whole output, on the desktop.
    pub area: LogicalRect,
    /// The part of `area` that panels leave free.
    pub usable_area: LogicalRect,
    /// The scale, in 120ths.
    pub scale: u32,
    /// The name of the active workspace, which is empty until the output has one.
    pub workspace: String,
    /// The names of other workspaces whose windows the output shows as well.
    pub extra_workspaces: Vec<String>,
}

/// All outputs, under the protocol's indices, which count from the left.
#[derive(Default)]
pub struct OutputSet {
    outputs: Vec<ManagedOutput>,
    /// The index of the output that the user is working on.
    focused: usize,
    bar: BarVisibility,
}

impl OutputSet {
    pub fn len(&self) -> usize {
        self.outputs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.outputs.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &ManagedOutput> {
        self.outputs.iter()
    }

    pub fn get(&self, index: usize) -> Option<&ManagedOutput> {
        self.outputs.get(index)
    }

    /// Returns the index of the output that the user is working on.
    pub fn focused(&self) -> usize {
        self.focused
    }

    /// Returns the name of the focused output's active workspace.
    pub fn focused_workspace(&self) -> &str {
        &self[self.focused].workspace
    }

    /// Returns the index of the output on which this workspace is active.
    pub fn showing(&self, workspace: &str) -> Option<usize> {
        self.iter().position(|output| output.workspace == workspace)
    }

    /// Returns whether the outputs have the WM's own bar.
    pub fn has_bar(&self) -> bool {
        match self.bar {
            BarVisibility::Auto => self.iter().all(|output| output.usable_area == output.area),
            BarVisibility::Always => true,
            BarVisibility::Never => false,
        }
    }

    /// Returns the part of an output that panels and the bar leave for windows.
    pub fn work_area(&self, index: usize) -> LogicalRect {
        let usable = self.get(index).map(|output| output.usable_area).unwrap_or_default();
        let bar_height = if self.has_bar() { BAR_HEIGHT } else { 0 };
        LogicalRect { height: (usable.height - bar_height).max(1), ..usable }
    }

    pub fn focused_work_area(&self) -> LogicalRect {
        self.work_area(self.focused)
    }

    /// Returns an output's work area, relative to the output's top left corner.
    pub(super) fn local_work_area(&self, index: usize) -> LogicalRect {
        self.to_local(index, self.work_area(index))
    }

    /// Converts a rectangle on the desktop to one that is relative to an output's top left corner.
    pub(super) fn to_local(&self, index: usize, rect: LogicalRect) -> LogicalRect {
        rect.shifted(-self[index].area.x, -self[index].area.y)
    }

    /// Returns the index of the output at a point, or else of the nearest.
    pub(super) fn nearest_to(&self, point: LogicalPoint) -> usize {
        (0..self.len()).min_by_key(|&index| self[index].area.distance_to(point)).unwrap_or(0)
    }

    /// Returns the index of the output that is `step` places after this one, wrapping at either end.
    pub(super) fn step_from(&self, index: usize, step: i32) -> usize {
        (index as i32 + step).rem_euclid(self.len() as i32) as usize
    }

    /// Copies the settings that concern outputs.
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.bar = settings.bar;
    }

    pub(super) fn set_focused(&mut self, index: usize) {
        self.focused = index;
    }

    pub(super) fn get_mut(&mut self, index: usize) -> Option<&mut ManagedOutput> {
        self.outputs.get_mut(index)
    }

    /// Returns an output. If it is new, adds it and any that are missing before it.
    pub(super) fn get_or_create(&mut self, index: usize) -> &mut ManagedOutput {
        self.outputs.resize(self.len().max(index + 1), ManagedOutput::default());
        &mut self[index]
    }

    /// Removes and returns an output and all after it. If one of them had the focus, the first output gets it.
    pub(super) fn split_off(&mut self, index: usize) -> Vec<ManagedOutput> {
        // An output that was never reported is removed like any other.
        self.get_or_create(index);
        if self.focused >= index {
            self.focused = 0;
        }
        self.outputs.split_off(index)
    }

    /// Stops showing a workspace as an extra one, on every output.
    pub(super) fn remove_extra_workspace(&mut self, name: &str) {
        for output in &mut self.outputs {
            output.extra_workspaces.retain(|extra| extra != name);
        }
    }
}

impl Index<usize> for OutputSet {
    type Output = ManagedOutput;

    fn index(&self, index: usize) -> &ManagedOutput {
        &self.outputs[index]
    }
}

impl IndexMut<usize> for OutputSet {
    fn index_mut(&mut self, index: usize) -> &mut ManagedOutput {
        &mut self.outputs[index]
    }
}
