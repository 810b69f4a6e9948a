//! Keys as the screen understands them, and one line of text that they edit.

use zeroize::{DefaultIsZeroes, Zeroize, Zeroizing};

/// It has no `Debug`, since keys spell passwords.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Key {
    Character(char),
    Backspace,
    Delete,
    Clear,
    Left,
    Right,
    Home,
    End,
    Up,
    Down,
    PageUp,
    PageDown,
    Tab,
    Enter,
    #[default]
    Escape,
    Layouts,
}

impl DefaultIsZeroes for Key {}

/// Its memory is allocated once and wiped, so that no copy of a password stays behind.
pub struct Field {
    text: Zeroizing<String>,
    /// In bytes.
    caret: usize,
    limit: usize,
}

impl Field {
    pub fn new(limit: usize) -> Self {
        Self { text: Zeroizing::new(String::with_capacity(limit)), caret: 0, limit }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn before_caret(&self) -> &str {
        &self.text[..self.caret]
    }

    /// False if there is no room for the character.
    pub fn edit(&mut self, key: Key) -> bool {
        let previous = self.text.floor_char_boundary(self.caret.saturating_sub(1));
        let next = self.text.ceil_char_boundary(self.caret + 1);
        match key {
            Key::Character(character) if self.text.len() + character.len_utf8() > self.limit => return false,
            Key::Character(character) => {
                self.text.insert(self.caret, character);
                self.caret += character.len_utf8();
            }
            Key::Backspace => {
                self.text.drain(previous..self.caret);
                self.caret = previous;
            }
            Key::Delete => drop(self.text.drain(self.caret..next)),
            Key::Clear => {
                self.text.zeroize();
                self.caret = 0;
            }
            Key::Left => self.caret = previous,
            Key::Right => self.caret = next,
            Key::Home => self.caret = 0,
            Key::End => self.caret = self.text.len(),
            _ => {}
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::Key::*;
    use super::*;

    #[test]
    fn editing_goes_by_whole_characters() {
        let mut field = Field::new(16);
        for key in [Backspace, Delete, Character('é'), Character('€'), Character('x'), Left, Backspace, Home, Right]
        {
            assert!(field.edit(key));
        }
        assert_eq!((field.text(), field.before_caret()), ("éx", "é"));
        [Delete, Right, End].into_iter().for_each(|key| _ = field.edit(key));
        assert_eq!((field.text(), field.before_caret()), ("é", "é"));
    }

    #[test]
    fn a_full_field_refuses_more_and_never_moves() {
        let mut field = Field::new(4);
        let place = field.text().as_ptr();
        assert_eq!(['€', 'é', 'a', 'b'].map(|character| field.edit(Character(character))), [true, false, true, false]);
        assert_eq!((field.text(), field.text().as_ptr()), ("€a", place));
    }
}
