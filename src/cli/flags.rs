//! Macros that declare command-line flags for the types that job files and machine files are read into.
//!
//! Those types belong to the library, which does not depend on clap. Each use of a macro must list every field or
//! variant of its type, so adding one to the type without adding its flag is a compile error.

/// Declares the struct `$name`, with one optional flag for each field of the struct `$table`, and the conversion from
/// `$name` to `$table`. `--help` lists the flags under `$heading`.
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

/// Lets enums be the values of flags. Each variant is given its text on the command line, and optionally its help.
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
