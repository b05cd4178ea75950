//! The page around the charts. All text enters it through [`escape`].

use crate::views::{Table, safe};

pub const STYLE: &str = include_str!("style.css");
/// A longer table is folded away.
const LONGEST_OPEN_TABLE: usize = 15;
const MOST_LEADING_ROWS: usize = 20;
const MOST_ROWS: usize = 2000;

/// `text` as HTML that shows it, in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let replacements = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];
    replacements.iter().fold(safe(text), |text, (plain, entity)| text.replace(plain, entity))
}

/// `text` cut to `length` characters.
pub fn shorten(text: &str, length: usize) -> String {
    let text = safe(text);
    if text.chars().count() <= length { text } else { text.chars().take(length - 1).chain(['…']).collect() }
}

pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page that opens with the `answer` of `command`.
    pub fn new(command: &str, answer: &str) -> Self {
        let body = format!("<p class=\"command\">cacheplan {}</p>\n<h1>{}</h1>\n", escape(command), escape(answer));
        Self { title: escape(answer), body }
    }

    pub fn heading(&mut self, text: &str) {
        self.html(&format!("<h2>{}</h2>", escape(text)));
    }

    pub fn paragraph(&mut self, text: impl AsRef<str>) {
        if !text.as_ref().is_empty() {
            self.html(&format!("<p>{}</p>", escape(text.as_ref())));
        }
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        warnings
            .iter()
            .for_each(|text| self.html(&format!("<p class=\"warning\"><b>Warning:</b> {}</p>", escape(text))));
    }

    pub fn list(&mut self, items: &[String]) {
        self.html(&format!(
            "<ul>{}</ul>",
            items.iter().map(|item| format!("<li>{}</li>", escape(item))).collect::<String>()
        ));
    }

    /// Markup that is already escaped.
    pub fn html(&mut self, markup: &str) {
        self.body.push_str(markup);
        self.body.push('\n');
    }

    /// Charts side by side, in a container of the CSS `class`.
    pub fn charts(&mut self, class: &str, charts: impl IntoIterator<Item = String>) {
        self.html(&format!("<div class=\"{class}\">{}</div>", charts.into_iter().collect::<String>()));
    }

    pub fn table(&mut self, table: &Table) {
        self.table_open_to(table, LONGEST_OPEN_TABLE);
    }

    /// One that the reader decides by: its first rows are shown, however long it is.
    pub fn leading_table(&mut self, table: &Table) {
        let mut first = table.clone();
        first.rows.truncate(MOST_LEADING_ROWS);
        self.table_open_to(&first, MOST_LEADING_ROWS);
        if table.rows.len() > MOST_LEADING_ROWS {
            self.table(table);
        }
    }

    fn table_open_to(&mut self, table: &Table, longest: usize) {
        if table.rows.is_empty() {
            return;
        }
        let row = |tag: &str, cells: &Vec<String>| {
            let cell = |(column, text): (usize, &String)| {
                format!(
                    "<{tag}{}>{}</{tag}>",
                    if column < table.text_columns { " class=\"text\"" } else { "" },
                    escape(text)
                )
            };
            format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
        };
        let rows: String = table.rows.iter().take(MOST_ROWS).map(|cells| row("td", cells)).collect();
        let markup = format!("<div class=\"scroll\"><table>{}{rows}</table></div>", row("th", &table.header));
        self.html(&match table.rows.len() {
            count if count <= longest => markup,
            count @ ..=MOST_ROWS => {
                format!("<details><summary>The table, with {count} rows</summary>{markup}</details>")
            }
            count => {
                format!("<details><summary>The table's first {MOST_ROWS} rows, of {count}</summary>{markup}</details>")
            }
        });
    }

    pub fn finish(self) -> String {
        let Self { title, body } = self;
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<main>\n{body}\
             <footer>cacheplan {}</footer>\n</main>\n</body>\n</html>\n",
            env!("CARGO_PKG_VERSION")
        )
    }
}
