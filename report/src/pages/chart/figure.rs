//! A drawing with its caption and legend, for a page or as a file of its own.

use super::text;
use crate::pages::page::{STYLE, escape, shorten};

/// The room around a drawing in a file, and the height of a line of text there.
const MARGIN: f64 = 24.0;
const LINE: f64 = 20.0;
/// About the width of a letter in a legend.
const LETTER: f64 = 6.8;
const LONGEST_NAME: usize = 48;

/// What stands for a thing in a legend, in a colour.
pub enum Swatch {
    Filled(String),
    Outlined(&'static str),
}

pub struct Figure {
    pub title: String,
    pub subtitle: String,
    pub size: [f64; 2],
    /// SVG elements, with their text escaped.
    pub drawing: String,
    pub legend: Vec<(Swatch, String)>,
}

/// A swatch and a name for each of `entries`.
pub fn legend(entries: &[(Swatch, String)]) -> String {
    let entry = |(swatch, name): &(Swatch, String)| {
        let style = match swatch {
            Swatch::Filled(colour) => format!("background:{colour}"),
            Swatch::Outlined(colour) => format!("border:2px solid {colour}"),
        };
        format!("<span><i style=\"{style}\"></i>{}</span>", escape(&shorten(name, LONGEST_NAME)))
    };
    format!("<div class=\"legend\">{}</div>", entries.iter().map(entry).collect::<String>())
}

impl Figure {
    pub fn html(&self) -> String {
        let (title, subtitle, [width, height]) = (escape(&self.title), escape(&self.subtitle), self.size);
        format!(
            "<figure><figcaption>{title}<small>{subtitle}</small></figcaption>\
             <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{}</svg>{}</figure>\n",
            self.drawing,
            if self.legend.is_empty() { String::new() } else { legend(&self.legend) }
        )
    }

    /// An SVG document, on white.
    pub fn file(&self) -> String {
        let letters = (self.size[0] / LETTER) as usize;
        let subtitle = lines_of(&self.subtitle, letters);
        let mut body = text([0.0, 0.0], "start", "title", &shorten(&self.title, letters * 4 / 5));
        for (index, line) in subtitle.iter().enumerate() {
            body += &text([0.0, LINE * (index + 1) as f64], "start", "", line);
        }
        let top = LINE * (subtitle.len() as f64 + 0.6);
        body += &format!("<g transform=\"translate(0 {top})\">{}</g>", self.drawing);
        let (mut x, mut y) = (f64::INFINITY, top + self.size[1]);
        for (swatch, name) in &self.legend {
            let name = shorten(name, LONGEST_NAME);
            let width = 32.0 + LETTER * name.chars().count() as f64;
            if x + width > self.size[0] {
                (x, y) = (0.0, y + LINE);
            }
            let paint = match swatch {
                Swatch::Filled(colour) => format!("fill=\"{colour}\""),
                Swatch::Outlined(colour) => format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\""),
            };
            body += &format!("<rect x=\"{x:.1}\" y=\"{:.1}\" width=\"11\" height=\"11\" rx=\"2\" {paint}/>", y - 10.0);
            body += &text([x + 16.0, y], "start", "", &name);
            x += width;
        }
        let (width, height, first_line) = (self.size[0] + 2.0 * MARGIN, y + 2.0 * MARGIN + 8.0, MARGIN + 12.0);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"Segoe UI, Roboto, Helvetica, Arial, sans-serif\">\n<title>{}</title>\n<style>\n{}</style>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <g transform=\"translate({MARGIN} {first_line})\">{body}</g>\n</svg>\n",
            escape(&self.title),
            plain_style()
        )
    }
}

/// `words` in lines of at most so many `letters`, but for a longer word.
fn lines_of(words: &str, letters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split_whitespace() {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < letters) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}

/// The page's rules for drawings, with no variable and no nested selector, which slide programs do not read.
fn plain_style() -> String {
    let rules = STYLE.lines().filter_map(|line| line.strip_prefix("svg ").filter(|rule| !rule.starts_with('{')));
    let variables =
        STYLE.lines().take(1).flat_map(|root| root.split(';')).filter_map(|part| part.trim().split_once(": "));
    let fill_in = |style: String, (name, value)| style.replace(&format!("var({name})"), value);
    variables.fold(rules.map(|rule| format!("{rule}\n")).collect(), fill_in)
}
