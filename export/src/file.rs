//! One file of an export.

use serde::{Serialize, Serializer};

/// One file of an export.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct File {
    /// Relative to the export's directory, with `/` between its parts. It holds no user's text but a plain host name.
    pub path: String,
    /// Its contents.
    pub text: String,
    /// Whether it is a script.
    pub is_executable: bool,
    /// Whether it is for the operator's own rules: write it only where there is none yet.
    pub is_operators: bool,
}

impl File {
    /// One that an export owns.
    #[doc(hidden)]
    pub fn new(path: impl Into<String>, text: String) -> Self {
        let path = path.into();
        Self { is_executable: path.ends_with(".sh"), is_operators: false, path, text }
    }

    pub(crate) fn for_operator(path: impl Into<String>, text: &str) -> Self {
        Self { is_operators: true, ..Self::new(path, text.to_owned()) }
    }
}

impl Serialize for File {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.path)
    }
}
