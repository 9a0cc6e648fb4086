//! The lines that describe each public item.
//!
//! What an addition would break is a line too. An exhaustive type has a line with all of its
//! members, which a new member changes.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use rustdoc_types::{
    Attribute, Crate, Enum, Generics, Id, Impl, Item, ItemEnum, StructKind, Trait, Type, Variant,
    VariantKind,
};

use super::{comparison::REQUIRED, names::Names, signature::Scope};

/// Traits that the compiler implements, and that stable Rust cannot name.
const UNSTABLE_TRAITS: [&str; 4] =
    ["clone::TrivialClone", "marker::Freeze", "marker::StructuralPartialEq", "marker::UnsafeUnpin"];

pub(super) fn list(crates: &[Crate], names: &Names<'_>) -> Result<BTreeSet<String>> {
    let mut facts = Facts(names.re_exports().collect());
    for library in crates {
        let scope = Scope::new(library, names);
        for item in library.index.values().filter(|item| item.crate_id == 0) {
            if let ItemEnum::Impl(block) = &item.inner {
                facts.implementation(&scope, names, block)?;
            } else if let Some(path) = names.public(library, item.id) {
                facts.item(&scope, path, item)?;
            }
        }
    }
    Ok(facts.0)
}

struct Facts(BTreeSet<String>);

impl Facts {
    fn add(&mut self, path: &str, fact: impl AsRef<str>) {
        self.0.insert(format!("{path} {}", fact.as_ref()));
    }

    fn item<'a>(&mut self, scope: &Scope<'a>, path: &str, item: &'a Item) -> Result<()> {
        match &item.inner {
            ItemEnum::Module(_) => self.add(path, "mod"),
            ItemEnum::Macro(_) => self.add(path, "macro"),
            ItemEnum::StructField(type_) => self.add(path, format!("field {}", scope.type_(type_))),
            ItemEnum::Constant { type_, .. } | ItemEnum::AssocConst { type_, .. } => {
                self.add(path, format!("const {}", scope.type_(type_)));
            }
            ItemEnum::Static(value) => {
                self.add(path, format!("static {}", scope.type_(&value.type_)));
            }
            ItemEnum::Function(function) => {
                self.add(path, scope.function(function));
                if function.header.is_const {
                    self.add(path, "is const");
                }
            }
            ItemEnum::TypeAlias(alias) => {
                let scope = self.declare(scope, path, "type", &alias.generics);
                self.add(path, format!("stands for {}", scope.type_(&alias.type_)));
            }
            ItemEnum::AssocType { generics, bounds, .. } => {
                let scope = self.declare(scope, path, "type", generics);
                self.add(path, format!("has bounds [{}]", scope.bounds(bounds).join(", ")));
            }
            ItemEnum::Struct(structure) => {
                let scope = self.declare(scope, path, "struct", &structure.generics);
                let fields = match &structure.kind {
                    StructKind::Unit => Fields::Unit,
                    StructKind::Tuple(ids) => Fields::Tuple(ids),
                    StructKind::Plain { fields, has_stripped_fields } => {
                        Fields::Named { ids: fields, has_private: *has_stripped_fields }
                    }
                };
                self.fields(&scope, path, item, fields)?;
            }
            ItemEnum::Variant(variant) => {
                self.add(path, "variant");
                let fields = match &variant.kind {
                    VariantKind::Plain => Fields::Unit,
                    VariantKind::Tuple(ids) => Fields::Tuple(ids),
                    VariantKind::Struct { fields, has_stripped_fields } => {
                        Fields::Named { ids: fields, has_private: *has_stripped_fields }
                    }
                };
                self.fields(scope, path, item, fields)?;
            }
            ItemEnum::Enum(enumeration) => self.enumeration(scope, path, item, enumeration)?,
            ItemEnum::Trait(definition) => self.trait_(scope, path, definition)?,
            other => bail!("check-api cannot yet describe {path}, a {:?}", other.item_kind()),
        }
        Ok(())
    }

    /// Adds the heading of a generic item, and returns the scope inside the item.
    fn declare<'a>(
        &mut self,
        scope: &Scope<'a>,
        path: &str,
        keyword: &str,
        generics: &'a Generics,
    ) -> Scope<'a> {
        let scope = scope.with(&generics.params);
        let (parameters, conditions) =
            (scope.declared(&generics.params), scope.where_clause(generics));
        self.add(path, format!("{keyword}{parameters}{conditions}"));
        scope
    }

    /// Describes the items with these `ids` under `path`, and returns their names in sorted order.
    fn members(&mut self, scope: &Scope<'_>, path: &str, ids: &[Id]) -> Result<String> {
        let mut names = BTreeSet::new();
        for member in items(scope, ids) {
            self.item(scope, &format!("{path}::{}", name(member)), member)?;
            names.insert(name(member));
        }
        Ok(Vec::from_iter(names).join(", "))
    }

    fn fields(
        &mut self,
        scope: &Scope<'_>,
        path: &str,
        owner: &Item,
        fields: Fields,
    ) -> Result<()> {
        let (shape, has_private) = match fields {
            Fields::Unit => ("no fields".into(), false),
            Fields::Tuple(ids) => {
                let public = Vec::from_iter(ids.iter().flatten().copied());
                (format!("({})", self.members(scope, path, &public)?), ids.contains(&None))
            }
            Fields::Named { ids, has_private } => {
                (format!("{{{}}}", self.members(scope, path, ids)?), has_private)
            }
        };
        if !has_private && is_exhaustive(owner) {
            self.add(path, format!("has exactly {shape}"));
        }
        Ok(())
    }

    fn enumeration<'a>(
        &mut self,
        scope: &Scope<'a>,
        path: &str,
        item: &Item,
        enumeration: &'a Enum,
    ) -> Result<()> {
        let scope = self.declare(scope, path, "enum", &enumeration.generics);
        let names = self.members(&scope, path, &enumeration.variants)?;
        if !enumeration.has_stripped_variants && is_exhaustive(item) {
            self.add(path, format!("has exactly {{{names}}}"));
        }

        // Users can cast an enum to an integer only if no variant has fields.
        let (mut casts, mut next) = (Vec::new(), 0i128);
        for variant in items(&scope, &enumeration.variants) {
            let ItemEnum::Variant(Variant { kind: VariantKind::Plain, discriminant }) =
                &variant.inner
            else {
                return Ok(());
            };
            if let Some(discriminant) = discriminant {
                next = discriminant.value.parse()?;
            }
            casts.push(format!("{path}::{} casts to {next}", name(variant)));
            next += 1;
        }
        self.0.extend(casts);
        Ok(())
    }

    fn trait_<'a>(&mut self, scope: &Scope<'a>, path: &str, definition: &'a Trait) -> Result<()> {
        let keyword = if definition.is_unsafe { "unsafe trait" } else { "trait" };
        let scope = self.declare(scope, path, keyword, &definition.generics);
        self.add(path, format!("has bounds [{}]", scope.bounds(&definition.bounds).join(", ")));
        if definition.is_dyn_compatible {
            self.add(path, "is dyn compatible");
        }
        self.members(&scope, path, &definition.items)?;
        for member in items(&scope, &definition.items) {
            let has_default = match &member.inner {
                ItemEnum::Function(function) => function.has_body,
                ItemEnum::AssocConst { value, .. } => value.is_some(),
                _ => false,
            };
            if !has_default {
                self.add(&format!("{path}::{}", name(member)), REQUIRED);
            }
        }
        Ok(())
    }

    fn implementation<'a>(
        &mut self,
        scope: &Scope<'a>,
        names: &Names<'a>,
        block: &'a Impl,
    ) -> Result<()> {
        // Rustdoc repeats each blanket implementation for every type that it applies to.
        if block.blanket_impl.is_some() || block.is_negative {
            return Ok(());
        }
        let scope = scope.with(&block.generics.params).with_self(&block.for_);
        let (type_, conditions) = (scope.type_(&block.for_), scope.where_clause(&block.generics));
        let owner = match &block.for_ {
            Type::ResolvedPath(path) => names.public(scope.library, path.id),
            _ => None,
        };

        let Some(trait_) = &block.trait_ else {
            let path = owner.map_or_else(|| type_.replace(' ', "_"), String::from);
            let mut members = Facts(BTreeSet::new());
            members.members(&scope, &path, &block.items)?;
            let context =
                if type_ == path { String::new() } else { format!("; in {type_}{conditions}") };
            self.0.extend(members.0.into_iter().map(|line| line + &context));
            return Ok(());
        };
        let trait_name = scope.path(trait_);
        if UNSTABLE_TRAITS.contains(&trait_name.as_str()) {
            return Ok(());
        }
        // In `impl From<Ours> for f64`, neither the type nor the trait has a public path here.
        let path = owner.or(names.public(scope.library, trait_.id)).unwrap_or("_");
        let heading = format!("impl {trait_name} for {type_}{conditions}");
        for member in items(&scope, &block.items) {
            if let ItemEnum::AssocType { generics, type_: Some(value), .. } = &member.inner {
                let value = scope.with(&generics.params).type_(value);
                self.add(path, format!("{heading}; {} = {value}", name(member)));
            }
        }
        self.add(path, heading);
        Ok(())
    }
}

/// The fields of a struct or of a variant. A private field of a tuple has no id.
#[derive(Clone, Copy)]
enum Fields<'a> {
    Unit,
    Tuple(&'a [Option<Id>]),
    Named { ids: &'a [Id], has_private: bool },
}

fn items<'a>(scope: &Scope<'a>, ids: &[Id]) -> Vec<&'a Item> {
    ids.iter().flat_map(|id| scope.library.index.get(id)).collect()
}

fn name(item: &Item) -> &str {
    item.name.as_deref().unwrap_or("_")
}

fn is_exhaustive(item: &Item) -> bool {
    !item.attrs.contains(&Attribute::NonExhaustive)
}
