//! Asking for memory in a way that can be refused. A plain `Vec` would abort the interpreter.

use rqmc::Error;

/// An empty vector with room for `len` items. `what` names them, in the plural.
pub(crate) fn reserved<T>(len: usize, what: &str) -> Result<Vec<T>, Error> {
    check_room(len, size_of::<T>(), what)?;
    Ok(Vec::with_capacity(len))
}

pub(crate) fn copied(values: &[f64], what: &str) -> Result<Vec<f64>, Error> {
    let mut copy = reserved(values.len(), what)?;
    copy.extend_from_slice(values);
    Ok(copy)
}

/// Checks that the memory can hold `len` items of this size.
pub(crate) fn check_room(len: usize, bytes_each: usize, what: &str) -> Result<(), Error> {
    let bytes = len as u128 * bytes_each as u128;
    rqmc::check_memory(&format!("holding {len} {what}"), bytes, "use fewer of them")
}
