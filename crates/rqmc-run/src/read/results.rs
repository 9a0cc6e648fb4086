//! Files of results that were computed elsewhere.

mod design;
mod expected;
mod files;
mod header;
mod ledger;
mod others;
mod place;
mod table;

pub(crate) use self::design::Arranged;
pub use self::files::{ResultFiles, Results};
