//! Benchmark integrands with known answers, written for vector instructions.
//!
//! The [`emulators`] are the five engineering models of Table 1 in Art Owen's survey *Randomized
//! quasi-Monte Carlo integration*, which takes them from Surjanovic and Bingham's *Virtual Library
//! of Simulation Experiments*. The [`Genz`] and [`Ridge`] families, and [`keister`], take any
//! dimension. [`asian_call`] and [`Mortgage`] are functions of a Brownian path.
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

mod asian;
mod borehole;
mod genz;
mod input;
mod ishigami;
mod keister;
mod mortgage;
mod otl_circuit;
mod piston;
mod ridge;
mod robot_arm;
mod separable;
mod test_function;
mod wing_weight;

use qmc_transform::Construction;

pub use asian::{asian_call, geometric_asian_call};
pub use borehole::borehole;
pub use genz::Genz;
pub use ishigami::ishigami;
pub use keister::keister;
pub use mortgage::Mortgage;
pub use otl_circuit::otl_circuit;
pub use piston::piston;
pub use ridge::Ridge;
pub use robot_arm::robot_arm;
pub use separable::{mc2, sum_ueu};
pub use test_function::TestFunction;
pub use wing_weight::wing_weight;

/// The five functions of the survey's Table 1, in its order.
pub fn emulators() -> Vec<TestFunction> {
    vec![borehole(), otl_circuit(), piston(), robot_arm(), wing_weight()]
}

/// Every test function that has a name. Those that take any dimension have 6, or 16 steps.
///
/// The Asian calls have paths by principal components, and the mortgages step by step.
pub fn all() -> Vec<TestFunction> {
    const DIM: usize = 6;
    let families = Genz::ALL
        .iter()
        .map(|family| family.usual(DIM))
        .chain(Ridge::ALL.iter().map(|shape| shape.function(DIM)));
    let others =
        [Ok(ishigami()), keister(DIM)].into_iter().chain(families).chain([sum_ueu(DIM), mc2(DIM)]);
    let calls = [asian_call, |construction| geometric_asian_call(16, construction)];
    let calls = calls.map(|call| call(Construction::PrincipalComponents));
    let pools = [Mortgage::NearlyLinear, Mortgage::Nonlinear]
        .map(|pool| pool.function(Construction::Steps));
    emulators().into_iter().chain(others.chain(calls).chain(pools).flatten()).collect()
}
