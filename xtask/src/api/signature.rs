//! Types and signatures as text, in a form that edits which users cannot see leave alone.
//!
//! Arguments have no names, generic parameters are numbered, all bounds go in one sorted `where`
//! clause, and `Self` in an `impl` is spelled out.

use std::collections::BTreeSet;

use rustdoc_types::{
    AssocItemConstraintKind, Crate, Function, FunctionSignature, GenericArg, GenericArgs,
    GenericBound, GenericParamDef, GenericParamDefKind, Generics, Path, PreciseCapturingArg, Term,
    TraitBoundModifier, Type, WherePredicate,
};

use super::names::Names;

/// A place in a crate, with the generic parameters that are declared around it.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) library: &'a Crate,
    names: &'a Names<'a>,
    parameters: Vec<&'a str>,
    self_type: String,
}

impl<'a> Scope<'a> {
    pub(super) fn new(library: &'a Crate, names: &'a Names<'a>) -> Self {
        Self { library, names, parameters: Vec::new(), self_type: "Self".into() }
    }

    /// The scope inside an item that declares `parameters`.
    pub(super) fn with(&self, parameters: &'a [GenericParamDef]) -> Self {
        let mut inner = self.clone();
        inner.parameters.extend(named(parameters).map(|parameter| parameter.name.as_str()));
        inner
    }

    pub(super) fn with_self(mut self, self_type: &'a Type) -> Self {
        self.self_type = self.type_(self_type);
        self
    }

    fn parameter(&self, name: &str) -> String {
        match self.parameters.iter().rposition(|&each| each == name) {
            Some(number) if name.starts_with('\'') => format!("'l{number}"),
            Some(number) => format!("T{number}"),
            None if name == "Self" => self.self_type.clone(),
            None => name.into(),
        }
    }

    pub(super) fn function(&self, function: &'a Function) -> String {
        let (header, generics) = (&function.header, &function.generics);
        let scope = self.with(&generics.params);
        let has_receiver = function.sig.inputs.first().is_some_and(|(name, _)| name == "self");
        format!(
            "{}{}{}{}{}{}",
            if header.is_async { "async " } else { "" },
            if header.is_unsafe { "unsafe " } else { "" },
            if has_receiver { "method" } else { "fn" },
            scope.declared(&generics.params),
            scope.signature(&function.sig),
            scope.where_clause(generics)
        )
    }

    fn signature(&self, signature: &'a FunctionSignature) -> String {
        self.call(signature.inputs.iter().map(|(_, type_)| type_), signature.output.as_ref())
    }

    fn call(&self, inputs: impl Iterator<Item = &'a Type>, output: Option<&'a Type>) -> String {
        let inputs = Vec::from_iter(inputs.map(|input| self.type_(input))).join(", ");
        match output {
            Some(output) => format!("({inputs}) -> {}", self.type_(output)),
            None => format!("({inputs})"),
        }
    }

    /// The parameters with their defaults, but not their bounds.
    pub(super) fn declared(&self, parameters: &'a [GenericParamDef]) -> String {
        angled(Vec::from_iter(named(parameters).map(|parameter| {
            let name = self.parameter(&parameter.name);
            match &parameter.kind {
                GenericParamDefKind::Type { default: Some(default), .. } => {
                    format!("{name} = {}", self.type_(default))
                }
                GenericParamDefKind::Const { type_, default: Some(default) } => {
                    format!("const {name}: {} = {default}", self.type_(type_))
                }
                GenericParamDefKind::Const { type_, default: None } => {
                    format!("const {name}: {}", self.type_(type_))
                }
                _ => name,
            }
        })))
    }

    pub(super) fn where_clause(&self, generics: &'a Generics) -> String {
        let mut conditions = BTreeSet::new();
        let mut require = |subject: String, bounds: Vec<String>| {
            conditions.extend(bounds.iter().map(|bound| format!("{subject}: {bound}")));
        };
        let lifetimes = |names: &[String]| names.iter().map(|name| self.parameter(name)).collect();
        for parameter in named(&generics.params) {
            let name = self.parameter(&parameter.name);
            match &parameter.kind {
                GenericParamDefKind::Lifetime { outlives } => require(name, lifetimes(outlives)),
                GenericParamDefKind::Type { bounds, .. } => require(name, self.bounds(bounds)),
                GenericParamDefKind::Const { .. } => {}
            }
        }
        for predicate in &generics.where_predicates {
            match predicate {
                WherePredicate::BoundPredicate { type_, bounds, generic_params } => {
                    let scope = self.with(generic_params);
                    require(scope.type_(type_), scope.bounds(bounds));
                }
                WherePredicate::LifetimePredicate { lifetime, outlives } => {
                    require(self.parameter(lifetime), lifetimes(outlives));
                }
                WherePredicate::EqPredicate { lhs, rhs } => {
                    require(self.type_(lhs), vec![self.term(rhs)]);
                }
            }
        }
        if conditions.is_empty() {
            return String::new();
        }
        format!(" where {}", Vec::from_iter(conditions).join(", "))
    }

    /// Each bound, in sorted order.
    pub(super) fn bounds(&self, bounds: &'a [GenericBound]) -> Vec<String> {
        let mut bounds = Vec::from_iter(bounds.iter().map(|bound| match bound {
            GenericBound::TraitBound { trait_, generic_params, modifier } => {
                let maybe = if *modifier == TraitBoundModifier::Maybe { "?" } else { "" };
                format!("{maybe}{}", self.with(generic_params).path(trait_))
            }
            GenericBound::Outlives(lifetime) => self.parameter(lifetime),
            GenericBound::Use(captured) => {
                let names = captured.iter().map(|each| match each {
                    PreciseCapturingArg::Lifetime(name) | PreciseCapturingArg::Param(name) => {
                        self.parameter(name)
                    }
                });
                format!("use<{}>", Vec::from_iter(names).join(", "))
            }
        }));
        bounds.sort();
        bounds
    }

    pub(super) fn type_(&self, type_: &'a Type) -> String {
        match type_ {
            Type::ResolvedPath(path) => self.path(path),
            Type::Generic(name) => self.parameter(name),
            Type::Primitive(name) => name.clone(),
            Type::Infer => "_".into(),
            Type::Pat { type_, .. } => self.type_(type_),
            Type::Slice(element) => format!("[{}]", self.type_(element)),
            Type::Array { type_, len } => {
                format!("[{}; {}]", self.type_(type_), self.parameter(len))
            }
            Type::Tuple(fields) if fields.len() == 1 => format!("({},)", self.type_(&fields[0])),
            Type::Tuple(fields) => self.call(fields.iter(), None),
            Type::ImplTrait(bounds) => format!("impl {}", self.bounds(bounds).join(" + ")),
            Type::DynTrait(object) => {
                let traits = object.traits.iter();
                let mut bounds = BTreeSet::from_iter(
                    traits.map(|each| self.with(&each.generic_params).path(&each.trait_)),
                );
                bounds.extend(object.lifetime.iter().map(|lifetime| self.parameter(lifetime)));
                format!("dyn {}", Vec::from_iter(bounds).join(" + "))
            }
            Type::FunctionPointer(pointer) => {
                let keyword = if pointer.header.is_unsafe { "unsafe fn" } else { "fn" };
                format!("{keyword}{}", self.with(&pointer.generic_params).signature(&pointer.sig))
            }
            Type::RawPointer { is_mutable, type_ } => {
                format!("*{} {}", if *is_mutable { "mut" } else { "const" }, self.type_(type_))
            }
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                let lifetime = lifetime.as_ref().map(|lifetime| self.parameter(lifetime) + " ");
                let mutable = if *is_mutable { "mut " } else { "" };
                format!("&{}{mutable}{}", lifetime.unwrap_or_default(), self.type_(type_))
            }
            Type::QualifiedPath { name, args, self_type, trait_ } => {
                let (owner, arguments) = (self.type_(self_type), self.arguments(args.as_deref()));
                match trait_ {
                    Some(trait_) => {
                        format!("<{owner} as {}>::{name}{arguments}", self.path(trait_))
                    }
                    None => format!("{owner}::{name}{arguments}"),
                }
            }
        }
    }

    pub(super) fn path(&self, path: &'a Path) -> String {
        let name = self.names.any(self.library, path.id).unwrap_or_else(|| path.path.clone());
        name + &self.arguments(path.args.as_deref())
    }

    fn arguments(&self, arguments: Option<&'a GenericArgs>) -> String {
        match arguments {
            None => String::new(),
            Some(GenericArgs::ReturnTypeNotation) => "(..)".into(),
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                self.call(inputs.iter(), output.as_ref())
            }
            Some(GenericArgs::AngleBracketed { args, constraints }) => {
                let arguments = args.iter().map(|argument| match argument {
                    GenericArg::Lifetime(name) => self.parameter(name),
                    GenericArg::Type(type_) => self.type_(type_),
                    GenericArg::Const(constant) => self.parameter(&constant.expr),
                    GenericArg::Infer => "_".into(),
                });
                let constraints = constraints.iter().map(|each| match &each.binding {
                    AssocItemConstraintKind::Equality(term) => {
                        format!("{} = {}", each.name, self.term(term))
                    }
                    AssocItemConstraintKind::Constraint(bounds) => {
                        format!("{}: {}", each.name, self.bounds(bounds).join(" + "))
                    }
                });
                angled(arguments.chain(constraints).collect())
            }
        }
    }

    fn term(&self, term: &'a Term) -> String {
        match term {
            Term::Type(type_) => self.type_(type_),
            Term::Constant(constant) => self.parameter(&constant.expr),
        }
    }
}

/// Leaves out the parameters that stand for `impl Trait` arguments.
fn named(parameters: &[GenericParamDef]) -> impl Iterator<Item = &GenericParamDef> {
    parameters.iter().filter(|parameter| {
        !matches!(parameter.kind, GenericParamDefKind::Type { is_synthetic: true, .. })
    })
}

fn angled(items: Vec<String>) -> String {
    if items.is_empty() { String::new() } else { format!("<{}>", items.join(", ")) }
}
