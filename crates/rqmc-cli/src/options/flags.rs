//! The flag of every option of a [`Study`](rqmc::Study). A new option is one more line here.

/// What a flag's value is, and so how it becomes the text that the study reads.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// It has no value.
    Switch,
    /// The study reads it as it is.
    Plain,
    /// Numbers with commas between them. The flag may be repeated to give more.
    Numbers,
    /// An input, by its name or its number.
    Input,
    /// Inputs with commas between them. Each use of the flag is an option of its own.
    Inputs,
    /// A file whose text the study reads.
    File,
    /// Limits, which may be formulas such as `2*pi`.
    Domain,
}

/// Where a flag stands in the help.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Section {
    Main,
    Interval,
    /// It chooses which points to construct, under the heading "Points".
    Family,
    /// It chooses how to randomize and use them, under the same heading.
    Points,
    Variance,
}

impl Section {
    pub(super) fn heading(self) -> Option<&'static str> {
        match self {
            Self::Main => None,
            Self::Interval => Some("Interval"),
            Self::Family | Self::Points => Some("Points"),
            Self::Variance => Some("Lowering the variance"),
        }
    }
}

pub(crate) struct Flag {
    pub(crate) section: Section,
    /// The name of the study's option, and of the flag.
    pub(crate) name: &'static str,
    pub(super) kind: Kind,
    pub(super) value_name: &'static str,
    pub(super) help: &'static str,
}

const fn flag(
    section: Section,
    name: &'static str,
    kind: Kind,
    value_name: &'static str,
    help: &'static str,
) -> Flag {
    Flag { section, name, kind, value_name, help }
}

#[rustfmt::skip]
pub(super) const FLAGS: &[Flag] = {
    use Kind::{Domain, File, Input, Inputs, Numbers, Plain, Switch};
    use Section::{Family, Interval, Main, Points, Variance};
    &[
        flag(Main, "n", Plain, "N", "The number of points in each replicate, such as 65536 or 2^16 [default: up to 2^16]"),
        flag(Main, "replicates", Plain, "R", "The number of independent replicates [default: 10]"),
        flag(Main, "over", Domain, "LIMITS", "Integrate the formula of --expr over a box, in variables of your own: x=-inf..inf,y=0..pi"),
        flag(Main, "abs-tol", Plain, "TOL", "Raise n until the interval is within this distance of the estimate"),
        flag(Main, "rel-tol", Plain, "TOL", "Raise n until the interval is within this share of the estimate; with --abs-tol too, either is enough"),
        flag(Main, "max-n", Plain, "N", "The largest n that a tolerance may take [default: 2^24]"),
        flag(Main, "max-replicates", Plain, "R", "When a tolerance is nearly met, add replicates up to this many in all, in place of doubling n"),
        flag(Main, "wait-for-hits", Switch, "", "Under a tolerance, go on until every output has varied, in case it is a rare event"),
        flag(Main, "group", Inputs, "INPUTS", "Also give the closed and total index of these inputs, by name or number; may be repeated"),
        flag(Main, "interactions", Plain, "K", "Measure interactions of up to this many inputs, for the effective dimensions; 0 skips those [default: as many as take 200 more evaluations for each point, or 0 for a simulator]"),
        flag(Main, "second-order", Switch, "", "Also give the index of each pair of inputs; it nearly doubles the runs"),
        flag(Main, "density", Numbers, "Y,...", "Estimate the density at these values, by conditioning; it takes 36 evaluations a point for each"),
        flag(Main, "rises-in", Input, "INPUT", "For --density, an input that every output rises in, by name or counted from 1"),
        flag(Main, "output", Plain, "K", "For --density, the output, counted from 1"),
        flag(Main, "quantiles", Numbers, "P,...", "The probabilities of far quantiles to aim at"),
        flag(Main, "shortfall", Numbers, "P,...", "The probabilities of far shortfalls to aim at"),
        flag(Main, "smoothness", Plain, "K", "The smoothness of a kernel"),
        flag(Main, "periodization", Plain, "KIND", "How a kernel's integrand is made periodic: baker, sine or none"),
        flag(Main, "weight", Plain, "W", "The weight of a kernel"),
        flag(Main, "full-bayes", Switch, "", "Take the full posterior of Bayesian cubature"),
        flag(Main, "on-failure", Plain, "POLICY", "What a failed run, an empty cell or a NaN does: stop the study, or skip and count it [default: the model file's, or stop]"),
        flag(Main, "keep", Switch, "", "Keep every value, so that a formula's checkpoint can also serve `summarize`"),

        flag(Variance, "adapt", Switch, "", "First learn a change of variables: a rotation for many inputs, such as a path's, or a map towards sharp peaks"),
        flag(Variance, "antithetic", Switch, "", "Run each point and its mirror image, and average the two"),
        flag(Variance, "preintegrate", Input, "INPUT", "Integrate this input out, which smooths a jump or a kink; by name or counted from 1"),
        flag(Variance, "controls", Numbers, "M,...", "Take the last outputs as control variates with these known means"),
        flag(Variance, "importance", Plain, "KIND", "Take the last output as the logarithm of a weight: exact or self-normalized"),

        flag(Interval, "level", Plain, "LEVEL", "The confidence level of the intervals [default: 0.95]"),
        flag(Interval, "interval", Plain, "KIND", "The kind of interval: student, percentile, bootstrap-t, median, decay (from one replicate), or with --bounds bernstein or betting [default: student]"),
        flag(Interval, "bounds", Numbers, "LOW,HIGH", "Two numbers that the output always lies between"),
        flag(Interval, "median", Switch, "", "Estimate by the median of the replicates: short for --interval median"),
        flag(Interval, "guards", Plain, "KIND", "How to look for jumps, heavy tails and peaks: off, values (in the results alone), or probe (with up to 1800 more evaluations) [default: probe, but values for a simulator or results]"),

        flag(Family, "method", Plain, "METHOD", "The family of points; `rqmc list` shows the choices [default: sobol, or lattice for merit]"),
        flag(Family, "params", File, "FILE", "A parameter file in an LDData format, which sets the method"),
        flag(Family, "base", Plain, "Q", "The base of faure, niederreiter or van-der-corput points"),
        flag(Family, "interlace", Plain, "D", "Interlace the digits of this many coordinates into each, for a higher-order net"),
        flag(Family, "permutations", File, "faure|FILE", "Fixed digit permutations for halton: `faure`, or a file with one on each line"),
        flag(Family, "multiplier", Plain, "A", "The multiplier of korobov points [default: from a short search]"),
        flag(Family, "order", Plain, "ORDER", "The order of the points: natural; gray, as in SciPy; or linear, for lattices [default: natural]"),

        flag(Points, "randomize", Plain, "NAME", "The randomization [default: permute for halton and hammersley, shift for lattices, lms for nets]"),
        flag(Points, "baker", Switch, "", "Fold the points by the baker's transform, which helps a lattice on smooth integrands"),
        flag(Points, "pad-after", Plain, "K", "Use the method for this many coordinates, and independent ones for the rest"),
        flag(Points, "start", Plain, "I", "The index of the first point; keep it a multiple of n [default: 0]"),
        flag(Points, "seed", Plain, "K", "The seed [default: drawn from the system, and reported]"),
        flag(Points, "threads", Plain, "T", "The number of threads, which never changes a result [default: all cores]"),
    ]
};

#[test]
fn every_option_of_a_study_has_a_flag() {
    use std::collections::BTreeSet;
    let options = rqmc::Estimator::ALL.iter().flat_map(|estimator| estimator.options());
    assert_eq!(BTreeSet::from_iter(options), FLAGS.iter().map(|flag| flag.name).collect());
}
