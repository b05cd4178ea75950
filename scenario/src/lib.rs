//! The cacheplan scenario file: units, defaults, key paths and diagnostics.
//!
//! # Read a scenario and override a key
//!
//! ```
//! use cacheplan_scenario::Document;
//! use cacheplan_solver_core::Model;
//!
//! let text = r#"
//!     [[site]]
//!     name = "shop"
//!     rate = "1200/min"
//! "#;
//! let mut document = Document::parse("shop.toml", text.as_bytes())?;
//! document.set("cluster.ram=512m")?;
//!
//! let Model::Cluster(cluster) = document.read()?.model else { unreachable!() };
//! assert_eq!(cluster.sites[0].rate, 20.0);
//! assert_eq!(cluster.ram, 512.0 * 1024.0 * 1024.0);
//! # Ok::<(), cacheplan_scenario::Error>(())
//! ```
//!
//! # Vary a key, and save the result
//!
//! ```
//! use cacheplan_scenario::{Document, to_toml};
//!
//! let scenario = Document::parse("shop.toml", b"[[site]]\nrate = '20/s'")?.read()?;
//! let key = scenario.key("site.*.object_size")?;
//! let sizes = key.parse_values("1kB..100kB:3:log")?;
//!
//! let mut model = scenario.model.clone();
//! key.apply(&mut model, sizes[1]);
//! assert!(to_toml(&model)?.contains(r#"object_size = "10 kB""#));
//! # Ok::<(), cacheplan_scenario::Error>(())
//! ```

mod curves;
mod document;
mod encoding;
mod error;
#[doc(hidden)]
pub mod human;
mod key;
mod listing;
mod machine;
mod path;
mod reader;
mod schema;
mod sections;
mod tree;
mod units;
mod writer;

pub use document::{Document, MAX_FILE_BYTES, Scenario};
pub use encoding::looks_like_scenario;
pub use error::Error;
pub use key::{Key, MAX_AXIS_VALUES};
pub use sections::policy_named;
pub use units::Kind;
pub use writer::{to_toml, to_toml_leaving_out, to_toml_with_notes};
