//! Refusing work that the memory cannot hold, since an allocation that fails ends the process.

use crate::Error;

/// Asks the system for so many `bytes`, and gives them back untouched. `what` names the work that
/// needs them.
///
/// # Errors
///
/// `out_of_memory`, with the size and the `remedy`, if the system refuses.
pub fn check_memory(what: &str, bytes: u128, remedy: &str) -> Result<(), Error> {
    let mut room: Vec<u8> = Vec::new();
    if usize::try_from(bytes).is_ok_and(|bytes| room.try_reserve_exact(bytes).is_ok()) {
        // Otherwise the compiler may leave the request out.
        std::hint::black_box(&mut room);
        return Ok(());
    }
    let gigabytes = bytes as f64 / 1e9;
    let message = format!(
        "{what} needs about {gigabytes:.1} GB, which is more memory than there is; {remedy}"
    );
    Err(Error::other("out_of_memory", message))
}

#[test]
fn a_refusal_gives_the_size() {
    assert!(check_memory("this", 1 << 20, "").is_ok());
    let error = check_memory("this", 10u128.pow(19), "take less").unwrap_err();
    assert!(error.to_string().starts_with("this needs about 10000000000.0 GB"));
}
