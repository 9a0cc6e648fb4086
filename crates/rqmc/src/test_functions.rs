use qmc_core::{Error, find_by_name};
use qmc_testfns::TestFunction;

/// The test function with this name, such as `borehole`.
///
/// # Errors
///
/// [`Error::UnknownName`], with the nearest name.
pub fn test_function(name: &str) -> Result<TestFunction, Error> {
    find_by_name("built-in model", name, qmc_testfns::all(), |function| function.name())
}
