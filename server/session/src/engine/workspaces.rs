//! Workspaces and tags. The WM decides them; they are kept here so that they outlive it, and for scripts to read.

use std::collections::BTreeMap;

use super::commands::{existing, is_name, within};
use super::{MAX_NAME_BYTES, Notice, Refusal, WindowId, WorkspaceChange};

pub const MAX_WORKSPACES: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Workspace {
    /// Never used again.
    pub id: u64,
    pub name: String,
    pub screen: usize,
    pub active: bool,
    pub layout: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Membership {
    pub workspace: Option<String>,
    pub tags: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Workspaces {
    /// False under a WM that knows nothing of them, where they would put windows out of reach.
    pub in_use: bool,
    /// Oldest first.
    pub list: Vec<Workspace>,
    pub last_activated: Option<u64>,
    /// What `last_activated` was before the transaction that changed it.
    pub previously_activated: Option<u64>,
    members: BTreeMap<WindowId, Membership>,
    inactive_tags: u32,
    last_id: u64,
}

impl Workspaces {
    pub fn of(&self, window: WindowId) -> Option<&Workspace> {
        let name = self.members.get(&window)?.workspace.as_ref()?;
        self.list.iter().find(|workspace| workspace.name == *name)
    }

    pub(super) fn keeps_away(&self, window: WindowId) -> bool {
        let untagged = |member: &Membership| member.tags != 0 && member.tags & !self.inactive_tags == 0;
        let inactive = self.of(window).is_some_and(|workspace| !workspace.active);
        self.in_use && (inactive || self.members.get(&window).is_some_and(untagged))
    }

    pub(super) fn change(
        &mut self,
        change: &WorkspaceChange,
        screens: usize,
        is_open: impl Fn(WindowId) -> bool,
    ) -> Result<(), Refusal> {
        match change {
            WorkspaceChange::Create(name, screen) => {
                let workspace = self.named(name)?;
                if !workspace.active {
                    workspace.screen = existing(*screen, screens);
                }
            }
            WorkspaceChange::Destroy(name) => {
                self.list.retain(|workspace| workspace.name != *name);
                self.members.values_mut().for_each(|member| drop(member.workspace.take_if(|own| own == name)));
            }
            WorkspaceChange::Activate(name, screen) => {
                let (screen, workspace) = (existing(*screen, screens), self.named(name)?);
                workspace.screen = screen;
                self.last_activated = Some(workspace.id);
                for workspace in self.list.iter_mut().filter(|workspace| workspace.screen == screen) {
                    workspace.active = workspace.name == *name;
                }
            }
            WorkspaceChange::NameLayout(name, layout) => {
                within(layout.len() <= MAX_NAME_BYTES)?;
                self.named(name)?.layout.clone_from(layout);
            }
            WorkspaceChange::Assign(window, _) | WorkspaceChange::Tag(window, _) if !is_open(*window) => {}
            WorkspaceChange::Assign(window, name) => {
                name.as_ref().map(|name| self.named(name)).transpose()?;
                self.members.entry(*window).or_default().workspace.clone_from(name);
            }
            WorkspaceChange::Tag(window, tags) => self.members.entry(*window).or_default().tags = *tags,
            WorkspaceChange::ActiveTags(tags) => self.inactive_tags = !tags,
        }
        Ok(())
    }

    pub(super) fn forget(&mut self, window: WindowId) {
        self.members.remove(&window);
    }

    pub(super) fn keep_to_screens(&mut self, count: usize) {
        for workspace in self.list.iter_mut().filter(|workspace| workspace.screen >= count) {
            (workspace.screen, workspace.active) = (0, false);
        }
    }

    /// Everything, for a WM that has just begun to use workspaces.
    pub(super) fn describe(&self) -> impl Iterator<Item = Notice> {
        let members = self.members.iter().filter(|(_, member)| **member != Membership::default());
        let members = members.map(|(&window, member)| Notice::Assigned(window, member.clone()));
        let workspaces = self.list.iter().cloned().map(Notice::WorkspaceCreated);
        workspaces.chain(members).chain([Notice::ActiveTags(!self.inactive_tags)])
    }

    pub(super) fn changes_to(&self, next: &Self) -> impl Iterator<Item = Notice> {
        let gone = self.list.iter().filter(|old| next.list.iter().all(|new| new.id != old.id));
        let made = next.list.iter().filter(|new| new.id > self.last_id);
        gone.map(|old| Notice::WorkspaceDestroyed(old.name.clone())).chain(made.cloned().map(Notice::WorkspaceCreated))
    }

    /// Creates it if need be.
    fn named(&mut self, name: &str) -> Result<&mut Workspace, Refusal> {
        let place = self.list.iter().position(|workspace| workspace.name == name).unwrap_or(self.list.len());
        if place == self.list.len() {
            within(is_name(name) && place < MAX_WORKSPACES)?;
            self.last_id += 1;
            let (id, name) = (self.last_id, name.into());
            self.list.push(Workspace { id, name, screen: 0, active: false, layout: String::new() });
        }
        Ok(&mut self.list[place])
    }
}
