//! The form in which an [`Adaptation`] is stored.
//!
//! Release 0.2 stored it with no version, and a binary format cannot tell that a field is missing. So
//! what has been added since takes the form of more variants of the proposal.

use serde::{Deserialize, Serialize};

use super::{
    Adaptation, audit::Audit, axes::Axes, choosing::Selection, domain::Domain, mixture::Mixture,
    proposal,
};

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
    Selected(Box<Self>, Selection),
}

impl Proposal {
    /// Writes all that it holds into an adaptation.
    fn unpack(self, adaptation: &mut Adaptation) {
        match self {
            Self::Uniform => adaptation.proposal = proposal::Proposal::Uniform,
            Self::Axes(axes) => adaptation.proposal = proposal::Proposal::Axes(axes),
            Self::Mixture(mixture) => adaptation.proposal = proposal::Proposal::Mixture(mixture),
            Self::Audited(inner, audit) => {
                adaptation.audit = audit;
                inner.unpack(adaptation);
            }
            Self::Selected(inner, selection) => {
                adaptation.selection = selection;
                inner.unpack(adaptation);
            }
        }
    }
}

impl From<Adaptation> for Stored {
    fn from(adaptation: Adaptation) -> Self {
        let Adaptation {
            domain,
            proposal,
            likeliest,
            evaluations,
            has_found_nothing,
            audit,
            selection,
        } = adaptation;
        let mut proposal = match proposal {
            proposal::Proposal::Uniform => Proposal::Uniform,
            proposal::Proposal::Axes(axes) => Proposal::Axes(axes),
            proposal::Proposal::Mixture(mixture) => Proposal::Mixture(mixture),
        };
        if audit != Audit::default() {
            proposal = Proposal::Audited(Box::new(proposal), audit);
        }
        if selection != Selection::default() {
            proposal = Proposal::Selected(Box::new(proposal), selection);
        }
        Self { domain, proposal, likeliest, evaluations, has_found_nothing }
    }
}

impl From<Stored> for Adaptation {
    fn from(stored: Stored) -> Self {
        let Stored { domain, proposal, likeliest, evaluations, has_found_nothing } = stored;
        let mut adaptation =
            Self { domain, likeliest, evaluations, has_found_nothing, ..Self::new() };
        proposal.unpack(&mut adaptation);
        adaptation
    }
}
