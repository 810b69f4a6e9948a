//! One line of editable text.

use zeroize::{Zeroize, Zeroizing};

use crate::key::GreeterKey;

/// A line of text with a caret. Its memory is allocated once and wiped, so that no copy of a password stays behind.
pub struct TextField {
    text: Zeroizing<String>,
    /// The caret's offset into `text`, in bytes.
    caret: usize,
    max_bytes: usize,
}

impl TextField {
    pub fn new(max_bytes: usize) -> Self {
        Self { text: Zeroizing::new(String::with_capacity(max_bytes)), caret: 0, max_bytes }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn before_caret(&self) -> &str {
        &self.text[..self.caret]
    }

    /// Applies a key to the text. Returns false if the key is a character for which there is no room.
    pub fn edit(&mut self, key: GreeterKey) -> bool {
        let previous = self.text.floor_char_boundary(self.caret.saturating_sub(1));
        let next = self.text.ceil_char_boundary(self.caret + 1);
        match key {
            GreeterKey::Character(character) => {
                if self.text.len() + character.len_utf8() > self.max_bytes {
                    return false;
                }
                self.text.insert(self.caret, character);
                self.caret += character.len_utf8();
            }
            GreeterKey::Backspace => {
                self.text.drain(previous..self.caret);
                self.caret = previous;
            }
            GreeterKey::Delete => {
                self.text.drain(self.caret..next);
            }
            GreeterKey::Clear => {
                self.text.zeroize();
                self.caret = 0;
            }
            GreeterKey::Left => self.caret = previous,
            GreeterKey::Right => self.caret = next,
            GreeterKey::Home => self.caret = 0,
            GreeterKey::End => self.caret = self.text.len(),
            _ => {}
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::GreeterKey::*;
    use super::*;

    #[test]
    fn editing_goes_by_whole_characters() {
        let mut field = TextField::new(16);
        let keys = [Backspace, Delete, Character('é'), Character('€'), Character('x'), Left, Backspace, Home, Right];
        for key in keys {
            assert!(field.edit(key));
        }
        assert_eq!((field.text(), field.before_caret()), ("éx", "é"));
        for key in [Delete, Right, End] {
            field.edit(key);
        }
        assert_eq!((field.text(), field.before_caret()), ("é", "é"));
    }

    #[test]
    fn a_full_field_refuses_more_and_never_moves() {
        let mut field = TextField::new(4);
        let address = field.text().as_ptr();
        assert_eq!(['€', 'é', 'a', 'b'].map(|character| field.edit(Character(character))), [true, false, true, false]);
        assert_eq!((field.text(), field.text().as_ptr()), ("€a", address));
    }
}
