use serde::Deserialize;

/// Whose members may ask to shadow a desktop.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shadow {
    view_groups: Vec<String>,
    control_groups: Vec<String>,
}

impl Shadow {
    pub fn groups(&self) -> impl Iterator<Item = &String> {
        self.view_groups.iter().chain(&self.control_groups)
    }

    /// Whoever may control may also view.
    pub fn allows(&self, member_of: &[String], control: bool) -> bool {
        let viewers = self.view_groups.iter().filter(|_| !control);
        viewers.chain(&self.control_groups).any(|group| member_of.contains(group))
    }
}
