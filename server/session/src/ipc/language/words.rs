//! Quoting. A word may be in single or double quotes; within them a backslash escapes the quote and itself.

/// Splits at the first of `separators` that is outside quotes, and returns that separator too.
pub fn split_unquoted<'a>(text: &'a str, separators: &[char]) -> (&'a str, Option<char>, &'a str) {
    let mut quote = None;
    let mut escaped = false;
    for (at, character) in text.char_indices() {
        match character {
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            _ if quote == Some(character) => quote = None,
            _ if quote.is_some() => {}
            '"' | '\'' => quote = Some(character),
            _ if separators.contains(&character) => {
                return (&text[..at], Some(character), &text[at + character.len_utf8()..]);
            }
            _ => {}
        }
    }
    (text, None, "")
}

/// Returns the first word, still in its quotes, and what follows it.
pub fn first_word(text: &str) -> (&str, &str) {
    let (word, _, rest) = split_unquoted(text.trim(), &[' ', '\t']);
    (word, rest.trim_start())
}

/// Returns the quote that encloses all of `word`, and what is within it.
pub fn enclosed(word: &str) -> Option<(char, &str)> {
    ['"', '\''].into_iter().find_map(|quote| Some((quote, word.strip_prefix(quote)?.strip_suffix(quote)?)))
}

pub fn unquote(word: &str) -> String {
    let Some((quote, inner)) = enclosed(word) else { return word.into() };
    let mut text = String::new();
    let mut characters = inner.chars().peekable();
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|&next| character == '\\' && (next == quote || next == '\\'));
        text.push(escaped.unwrap_or(character));
    }
    text
}

/// Returns all the words, out of their quotes, with a space between each two.
pub fn phrase(mut text: &str) -> String {
    let mut words = Vec::new();
    while !text.is_empty() {
        let (word, rest) = first_word(text);
        words.push(unquote(word));
        text = rest;
    }
    words.join(" ")
}

/// Takes `word` from the start of `text`, in any letter case, and returns whether it was there.
pub fn skip(text: &mut &str, word: &str) -> bool {
    let (first, rest) = first_word(text);
    let found = first.eq_ignore_ascii_case(word);
    if found {
        *text = rest;
    }
    found
}
