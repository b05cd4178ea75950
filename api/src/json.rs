//! Helps results to serialise as the JSON that the command line prints.

use serde_json::Value;

/// One object with the fields of all the `objects`. A field that comes again keeps its first place.
pub fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let fields = |object| if let Value::Object(fields) = object { fields } else { Default::default() };
    Value::Object(objects.into_iter().flat_map(fields).collect())
}

/// Implements `Serialize` for a result through its `to_json` method.
macro_rules! serialize_as_json {
    ($result:ty) => {
        impl serde::Serialize for $result {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                self.to_json().serialize(serializer)
            }
        }
    };
}
pub(crate) use serialize_as_json;
