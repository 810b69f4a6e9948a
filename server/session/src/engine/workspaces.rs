//! Workspaces and tags. The WM decides them; they are kept here so that they outlive it, and for scripts to read.

use std::collections::BTreeMap;

use super::{MAX_NAME_BYTES, RequestError, WindowId, WmEvent, WorkspaceChange, limits};

pub const MAX_WORKSPACES: usize = 256;

/// A workspace, as the WM has described it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredWorkspace {
    /// A number that no later workspace gets.
    pub id: u64,
    pub name: String,
    pub output: usize,
    pub active: bool,
    pub layout: String,
}

/// The workspace and the tags that a window has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Membership {
    pub workspace: Option<String>,
    pub tags: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct WorkspaceStore {
    /// The WM uses workspaces. Under one that knows nothing of them, they would put windows out of reach.
    in_use: bool,
    /// The workspaces, oldest first.
    list: Vec<StoredWorkspace>,
    last_activated: Option<u64>,
    /// The value of `last_activated` before the transaction that changed it.
    previously_activated: Option<u64>,
    members: BTreeMap<WindowId, Membership>,
    inactive_tags: u32,
    last_id: u64,
}

impl WorkspaceStore {
    /// Returns whether the last WM to end a transaction uses workspaces.
    pub fn in_use(&self) -> bool {
        self.in_use
    }

    /// Returns the workspaces, oldest first.
    pub fn list(&self) -> &[StoredWorkspace] {
        &self.list
    }

    /// Returns the id of the workspace that was activated last.
    pub fn last_activated(&self) -> Option<u64> {
        self.last_activated
    }

    /// Returns the id of the workspace that was activated before the last one, in an earlier transaction.
    pub fn previously_activated(&self) -> Option<u64> {
        self.previously_activated
    }

    /// Returns the workspace that a window is on.
    pub fn of(&self, window: WindowId) -> Option<&StoredWorkspace> {
        let name = self.members.get(&window)?.workspace.as_ref()?;
        self.list.iter().find(|workspace| workspace.name == *name)
    }

    /// Returns whether a window is out of sight because its workspace is not active, or none of its tags is.
    pub(super) fn hides(&self, window: WindowId) -> bool {
        let has_no_active_tag = |member: &Membership| member.tags != 0 && member.tags & !self.inactive_tags == 0;
        let is_inactive = self.of(window).is_some_and(|workspace| !workspace.active);
        self.in_use && (is_inactive || self.members.get(&window).is_some_and(has_no_active_tag))
    }

    pub(super) fn change(
        &mut self,
        change: &WorkspaceChange,
        output_count: usize,
        is_open: impl Fn(WindowId) -> bool,
    ) -> Result<(), RequestError> {
        match change {
            WorkspaceChange::Create(name, output) => {
                let workspace = self.find_or_create(name)?;
                if !workspace.active {
                    workspace.output = limits::output_or_first(*output, output_count);
                }
            }
            WorkspaceChange::Destroy(name) => {
                self.list.retain(|workspace| workspace.name != *name);
                for member in self.members.values_mut() {
                    member.workspace.take_if(|workspace| workspace == name);
                }
            }
            WorkspaceChange::Activate(name, output) => {
                let output = limits::output_or_first(*output, output_count);
                let workspace = self.find_or_create(name)?;
                workspace.output = output;
                self.last_activated = Some(workspace.id);
                for workspace in self.list.iter_mut().filter(|workspace| workspace.output == output) {
                    workspace.active = workspace.name == *name;
                }
            }
            WorkspaceChange::NameLayout(name, layout) => {
                limits::require(layout.len() <= MAX_NAME_BYTES)?;
                self.find_or_create(name)?.layout.clone_from(layout);
            }
            WorkspaceChange::Assign(window, _) | WorkspaceChange::Tag(window, _) if !is_open(*window) => {}
            WorkspaceChange::Assign(window, name) => {
                if let Some(name) = name {
                    self.find_or_create(name)?;
                }
                self.members.entry(*window).or_default().workspace.clone_from(name);
            }
            WorkspaceChange::Tag(window, tags) => self.members.entry(*window).or_default().tags = *tags,
            WorkspaceChange::ActiveTags(tags) => self.inactive_tags = !tags,
        }
        Ok(())
    }

    /// Readies the requested workspaces to take the place of the `current` ones, at the end of a transaction.
    pub(super) fn prepare_to_follow(&mut self, current: &Self, in_use: bool) {
        self.in_use = in_use;
        if self.last_activated != current.last_activated {
            self.previously_activated = current.last_activated;
        }
    }

    pub(super) fn forget(&mut self, window: WindowId) {
        self.members.remove(&window);
    }

    /// Moves the workspaces of outputs that have gone to the first, where they are not active.
    pub(super) fn keep_to_outputs(&mut self, count: usize) {
        for workspace in self.list.iter_mut().filter(|workspace| workspace.output >= count) {
            workspace.output = 0;
            workspace.active = false;
        }
    }

    /// Returns the events that describe everything, for a WM that has just begun to use workspaces.
    pub(super) fn describe(&self) -> impl Iterator<Item = WmEvent> {
        let members = self.members.iter().filter(|(_, member)| **member != Membership::default());
        let members = members.map(|(&window, member)| WmEvent::Assigned(window, member.clone()));
        let workspaces = self.list.iter().cloned().map(WmEvent::WorkspaceCreated);
        workspaces.chain(members).chain([WmEvent::ActiveTags(!self.inactive_tags)])
    }

    /// Returns the events for the workspaces that `next` has destroyed or created.
    pub(super) fn changes_to(&self, next: &Self) -> impl Iterator<Item = WmEvent> {
        let gone = self.list.iter().filter(|old| next.list.iter().all(|new| new.id != old.id));
        let made = next.list.iter().filter(|new| new.id > self.last_id);
        let destroyed = gone.map(|old| WmEvent::WorkspaceDestroyed(old.name.clone()));
        destroyed.chain(made.cloned().map(WmEvent::WorkspaceCreated))
    }

    fn find_or_create(&mut self, name: &str) -> Result<&mut StoredWorkspace, RequestError> {
        let index = self.list.iter().position(|workspace| workspace.name == name).unwrap_or(self.list.len());
        if index == self.list.len() {
            limits::require(limits::is_name(name) && index < MAX_WORKSPACES)?;
            self.last_id += 1;
            let id = self.last_id;
            self.list.push(StoredWorkspace { id, name: name.into(), output: 0, active: false, layout: String::new() });
        }
        Ok(&mut self.list[index])
    }
}
