//! Files of results that were computed elsewhere.

mod expected;
mod files;
mod header;
mod ledger;
mod place;
mod table;

pub use self::files::{ResultFiles, Results};
