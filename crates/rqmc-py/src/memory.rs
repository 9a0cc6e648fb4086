//! Asking for memory in a way that can be refused. A plain `Vec` would abort the interpreter.

use rqmc::Error;

/// An empty vector with room for `len` items. `what` names them, in the plural.
pub(crate) fn reserved<T>(len: usize, what: &str) -> Result<Vec<T>, Error> {
    let mut room = Vec::new();
    if room.try_reserve_exact(len).is_err() {
        return Err(refusal(len, size_of::<T>(), what));
    }
    Ok(room)
}

pub(crate) fn copied(values: &[f64], what: &str) -> Result<Vec<f64>, Error> {
    let mut copy = reserved(values.len(), what)?;
    copy.extend_from_slice(values);
    Ok(copy)
}

/// Asks for the memory that a library is about to take for `len` items, and gives it back.
pub(crate) fn check_room(len: usize, bytes_each: usize, what: &str) -> Result<(), Error> {
    let room = reserved::<u8>(len.saturating_mul(bytes_each), what);
    // Otherwise the compiler may leave the request out.
    std::hint::black_box(room).map(drop).map_err(|_| refusal(len, bytes_each, what))
}

fn refusal(len: usize, bytes_each: usize, what: &str) -> Error {
    let gigabytes = len as f64 * bytes_each as f64 / 1e9;
    let message = format!(
        "{len} {what} take {gigabytes:.1} GB, which is more memory than is left; use fewer of them"
    );
    Error::other("out_of_memory", message)
}
