//! Benchmark integrands with known answers, written for vector instructions.
//!
//! These are the five engineering models of Table 1 in Art Owen's survey *Randomized quasi-Monte
//! Carlo integration*, which takes them from Surjanovic and Bingham's *Virtual Library of
//! Simulation Experiments*.
//!
//! ```
//! use qmc_core::{Block, Integrand, Layout};
//!
//! let piston = qmc_testfns::piston();
//! let (mut points, mut values) = (Block::new(), Block::new());
//! points.reshape(1, piston.dim(), Layout::Columns).fill(0.5);
//! values.reshape(1, 1, Layout::Columns);
//! piston.evaluate(&mut points, &mut values)?;
//! // The center of the cube is a fair guess at the mean.
//! assert!((values.values(Layout::Columns)[0] - piston.mean()).abs() < 0.01);
//! # Ok::<(), qmc_core::IntegrandError>(())
//! ```

mod borehole;
mod input;
mod otl_circuit;
mod piston;
mod robot_arm;
mod test_function;
mod wing_weight;

pub use borehole::borehole;
pub use otl_circuit::otl_circuit;
pub use piston::piston;
pub use robot_arm::robot_arm;
pub use test_function::TestFunction;
pub use wing_weight::wing_weight;

/// Every test function.
pub fn all() -> Vec<TestFunction> {
    vec![borehole(), otl_circuit(), piston(), robot_arm(), wing_weight()]
}
