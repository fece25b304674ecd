//! The macro that declares a table of a job file, such as `[stock]`.

use super::spec::OptionSpec;

/// A table of a job file, in which every key is optional.
pub trait OptionTable: serde::de::DeserializeOwned {
    /// The declarations of the table's options, in order.
    const SPECS: &'static [OptionSpec];

    /// Returns the declarations of the options that have a value.
    fn given_options(&self) -> Vec<OptionSpec>;

    /// Takes over every value that `overrides` has.
    fn override_with(&mut self, overrides: &Self);
}

/// Declares a table of options. `OptionSpec`, `OptionTable` and `OptionValue` must be in scope.
///
/// ```text
/// option_table! {
///     pub struct StockOptions;
///     pub const STOCK: StockSpecs;
///
///     /// The help text.
///     thickness, alias "gauge": f64 {
///         name: "stock's thickness",
///         flag: Some("stock-thickness"),
///     }
/// }
/// ```
///
/// This generates the struct `StockOptions` with a field `thickness: Option<f64>`, and the constant `STOCK`, in which
/// `STOCK.thickness` is the option's [`OptionSpec`]. The braces after an option hold fields of `OptionSpec`.
/// Fields that are not options, such as nested tables, may be added in braces after the struct's name.
macro_rules! option_table {
    (
        $(#[$table_attribute:meta])*
        pub struct $table:ident $({ $($other_fields:tt)* })?;
        pub const $specs:ident: $specs_type:ident;
        $(
            $(#[doc = $doc:literal])+
            $key:ident $(, alias $alias:literal)?: $type:ty { $($spec_field:ident: $spec_value:expr,)* }
        )+
    ) => {
        $(#[$table_attribute])*
        #[derive(Debug, Clone, Default, serde::Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $table {
            $($(#[doc = $doc])+ $(#[serde(alias = $alias)])? pub $key: Option<$type>,)+
            $($($other_fields)*)?
        }

        #[doc = concat!("The declaration of each option of [`", stringify!($table), "`].")]
        pub struct $specs_type {
            $(pub $key: OptionSpec,)+
        }

        #[doc = concat!("The declarations of the options of [`", stringify!($table), "`].")]
        pub const $specs: $specs_type = $specs_type {
            $($key: OptionSpec {
                key: stringify!($key),
                $(key_alias: Some($alias),)?
                doc_lines: &[$($doc),+],
                value_type: <$type as OptionValue>::TYPE,
                $($spec_field: $spec_value,)*
                ..OptionSpec::DEFAULT
            },)+
        };

        impl OptionTable for $table {
            const SPECS: &'static [OptionSpec] = &[$($specs.$key),+];

            fn given_options(&self) -> Vec<OptionSpec> {
                let mut given = Vec::new();
                $(if self.$key.is_some() {
                    given.push($specs.$key);
                })+
                given
            }

            fn override_with(&mut self, overrides: &Self) {
                $(if overrides.$key.is_some() {
                    self.$key.clone_from(&overrides.$key);
                })+
            }
        }
    };
}

pub(crate) use option_table;
