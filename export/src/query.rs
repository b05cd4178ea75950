//! The query parameters that a site's requests lose, as both servers' settings spell them.

use minijinja::{Value, context};

use crate::fingerprint::fingerprint;

/// What the templates need to drop the parameters with these `names`; `None` if there are none. The names are safe in a
/// setting, since a cluster is refused otherwise.
pub fn dropping(names: &[String]) -> Option<Value> {
    let mut names = names.to_vec();
    names.sort();
    names.dedup();
    let piece = |letter: char| match letter {
        '*' => "[^&= ]*".into(),
        '.' => "[.]".into(),
        '[' | ']' => format!("\\{letter}"),
        _ => letter.to_string(),
    };
    let choices: Vec<String> = names.iter().map(|name| name.chars().map(piece).collect()).collect();
    let listed = names.join(", ");
    // A name that follows from the list stays as other sites come and go.
    let name = format!("query_{}", fingerprint(listed.as_bytes()));
    (!names.is_empty()).then(|| {
        context! {
            listed,
            name,
            // One whole parameter, with the `&` before it.
            pattern => format!("&(?:{})(?:=[^& ]*)?(?![^& ])", choices.join("|")),
        }
    })
}
