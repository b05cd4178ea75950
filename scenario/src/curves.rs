//! The lists of decimals that make up nearly all of a fitted scenario.
//!
//! The TOML parser takes some 300 bytes for each number. So it gets a text with spaces in their place, in which
//! everything else is where it was.

use toml_parser::lexer::TokenKind;

/// A file's text with its lists of plain decimals left empty.
pub(crate) struct Blanked {
    pub text: String,
    /// The tokens that are left to parse.
    pub tokens: usize,
    /// The decimals that were taken out.
    pub decimals: usize,
}

impl Blanked {
    pub fn new(original: &str) -> Self {
        let mut blanked = Self { text: String::with_capacity(original.len()), tokens: 0, decimals: 0 };
        while blanked.text.len() < original.len() {
            blanked.take_next_list(&original[blanked.text.len()..]);
        }
        blanked
    }

    /// Copies `rest` as far as its first value that is such a list, and blanks that.
    fn take_next_list(&mut self, rest: &str) {
        let mut follows_equals = false;
        for token in toml_parser::Source::new(rest).lex() {
            self.tokens += 1;
            let (before, after) = rest.split_at(token.span().end());
            if follows_equals && token.kind() == TokenKind::LeftSquareBracket {
                let is_listed = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b',' | b' ' | b'\t' | b'\n');
                let (inside, beyond) = after.split_at(after.bytes().take_while(is_listed).count());
                if beyond.starts_with(']') && items(inside).all(is_plain_decimal) {
                    self.decimals += items(inside).count();
                    self.text.push_str(before);
                    return self.text.push_str(&" ".repeat(inside.len()));
                }
            }
            follows_equals = match token.kind() {
                TokenKind::Whitespace => follows_equals,
                kind => kind == TokenKind::Equals,
            };
        }
        self.text.push_str(rest);
    }
}

/// The numbers of a `list` that was blanked, given as it stands in the original, with its brackets.
pub(crate) fn decimals(list: &str) -> Option<Vec<f64>> {
    items(list.strip_prefix('[')?.strip_suffix(']')?).map(|item| item.parse().ok()).collect()
}

fn items(inside: &str) -> impl Iterator<Item = &str> {
    inside.trim_ascii_end().split_terminator(',').map(str::trim_ascii)
}

/// Whether TOML and Rust surely read `item` as the same finite float. Any other is left to the parser.
fn is_plain_decimal(item: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    item.strip_prefix('-').unwrap_or(item).split_once('.').is_some_and(|(whole, fraction)| {
        let is_finite = whole.len() <= f64::MAX_10_EXP as usize;
        is_digits(whole) && is_digits(fraction) && is_finite && (whole == "0" || !whole.starts_with('0'))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_that_are_lists_of_decimals_are_blanked() {
        let blanked = Blanked::new("a = [1.5, -0.25]\nb = { c =[\n2.0,\n] }");
        assert_eq!((&*blanked.text, blanked.decimals), ("a = [          ]\nb = { c =[      ] }", 3));
        let in_text = ["[1.5]", "# a = [1.5]", "a = 'b = [1.5]'", "a = '''\nb = [1.5]'''"];
        for kept in in_text.into_iter().chain([
            "a = [1.5, 2]",
            "a = [01.5]",
            "a = [1.]",
            "a = [,]",
            "a = [1.5 2.5]",
            "a = [1.5",
        ]) {
            assert_eq!(Blanked::new(kept).text, kept);
        }
    }
}
