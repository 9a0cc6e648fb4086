//! The form in which an [`Adaptation`] is stored.
//!
//! Release 0.2 stored it with no version, and a binary format cannot tell that a field is missing. So
//! what has been added since is one more variant of the proposal.

use serde::{Deserialize, Serialize};

use super::{Adaptation, audit::Audit, axes::Axes, domain::Domain, mixture::Mixture, proposal};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Adaptation")]
pub(super) struct Stored {
    domain: Option<Domain>,
    proposal: Proposal,
    likeliest: Option<Vec<Vec<f64>>>,
    evaluations: u64,
    has_found_nothing: bool,
}

#[derive(Serialize, Deserialize)]
enum Proposal {
    Uniform,
    Axes(Axes),
    Mixture(Mixture),
    Audited(Box<Self>, Audit),
}

impl Proposal {
    fn unpacked(self) -> (proposal::Proposal, Audit) {
        match self {
            Self::Uniform => (proposal::Proposal::Uniform, Audit::default()),
            Self::Axes(axes) => (proposal::Proposal::Axes(axes), Audit::default()),
            Self::Mixture(mixture) => (proposal::Proposal::Mixture(mixture), Audit::default()),
            Self::Audited(inner, audit) => (inner.unpacked().0, audit),
        }
    }
}

impl From<Adaptation> for Stored {
    fn from(adaptation: Adaptation) -> Self {
        let Adaptation { domain, proposal, likeliest, evaluations, has_found_nothing, audit } =
            adaptation;
        let mut proposal = match proposal {
            proposal::Proposal::Uniform => Proposal::Uniform,
            proposal::Proposal::Axes(axes) => Proposal::Axes(axes),
            proposal::Proposal::Mixture(mixture) => Proposal::Mixture(mixture),
        };
        if audit != Audit::default() {
            proposal = Proposal::Audited(Box::new(proposal), audit);
        }
        Self { domain, proposal, likeliest, evaluations, has_found_nothing }
    }
}

impl From<Stored> for Adaptation {
    fn from(stored: Stored) -> Self {
        let Stored { domain, proposal, likeliest, evaluations, has_found_nothing } = stored;
        let (proposal, audit) = proposal.unpacked();
        Self { domain, proposal, likeliest, evaluations, has_found_nothing, audit }
    }
}
