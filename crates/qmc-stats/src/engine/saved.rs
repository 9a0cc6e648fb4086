//! The stored form of plans, tallies and units, and what is checked on the way in.
//!
//! The names and the order of the fields are part of it, and a later version must still read every
//! earlier one. Version 2 adds one field at the end of a plan, and one at the end of a tally.

mod plan;
mod tally;

use std::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, SeqAccess, Visitor, value::MapAccessDeserializer},
};

const VERSION: u32 = 2;

/// A struct whose last field only version 2 has.
///
/// A format that names its fields needs no help with that. One that does not, such as `bincode`,
/// must be told where the struct ends, and only the version that it has read by then says so.
trait Versioned<'de>: Sized {
    const NAME: &'static str;
    const FIELDS: &'static [&'static str];

    fn from_named<D: Deserializer<'de>>(fields: D) -> Result<Self, D::Error>;

    fn from_unnamed<A: SeqAccess<'de>>(fields: A) -> Result<Self, A::Error>;
}

fn read_versioned<'de, T: Versioned<'de>, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    struct Reader<T>(PhantomData<T>);

    impl<'de, T: Versioned<'de>> Visitor<'de> for Reader<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "struct {}", T::NAME)
        }

        fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
            T::from_named(MapAccessDeserializer::new(fields))
        }

        fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
            T::from_unnamed(fields)
        }
    }

    from.deserialize_struct(T::NAME, T::FIELDS, Reader(PhantomData))
}

fn next_field<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| de::Error::custom("it is damaged: a field is missing"))
}
