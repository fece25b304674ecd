//! The macros that make flags of the plain types that job and machine files are read into.
//!
//! Each names every field or choice of its type, so one that is added there and not here does not compile.

/// Flags under a heading, one for each key of a table, and their conversion into that table.
macro_rules! flags {
    ($name:ident for $table:ident, $heading:literal {
        $($(#[$about:meta])* $field:ident: $kind:ident $(<$inner:ident>)?,)+
    }) => {
        #[derive(Clone, clap::Args)]
        #[command(next_help_heading = $heading)]
        pub struct $name { $($(#[$about])* $field: Option<$kind $(<$inner>)?>,)+ }

        impl From<$name> for $table {
            fn from(flags: $name) -> $table {
                $table { $($field: flags.$field,)+ }
            }
        }
    };
}

/// The spelling of each choice of an enum, and its help if it has any.
macro_rules! choices {
    ($($name:ident { $($choice:ident = $text:literal $(: $help:literal)?),+ $(,)? })+) => {$(
        impl clap::ValueEnum for $name {
            fn value_variants<'a>() -> &'a [$name] {
                &[$($name::$choice),+]
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                Some(match self {
                    $($name::$choice => clap::builder::PossibleValue::new($text)$(.help($help))?),+
                })
            }
        }
    )+};
}

pub(super) use {choices, flags};
