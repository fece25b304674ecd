//! The flags that override a job file. They are generated from the declarations in `cam::options`.
//!
//! Each flag is parsed into the TOML value that its key would have in a job file. Those values are then deserialized
//! by the same code as a job file, so a flag and its key cannot behave differently.

use clap::builder::{BoolValueParser, PossibleValuesParser, StringValueParser, TypedValueParser, ValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use toml::Value;

use crate::cam::{
    DRAWING, DrawingOptions, HeightOptions, Job, JobOverrides, OperationOptions, OptionSpec, OptionTable, StockOptions,
    ValueType,
};
use crate::files::code_page::CodePage;
use crate::settings::quantity::Quantity;

/// The options that affect how a drawing is read, which `ncport inspect` takes too.
const DRAWING_READ_OPTIONS: [OptionSpec; 3] = [DRAWING.units, DRAWING.encoding, DRAWING.join];

/// The flags of all the options of a job.
pub struct OverrideFlags(pub JobOverrides);

impl Args for OverrideFlags {
    fn augment_args(command: Command) -> Command {
        command
            .args(flags_of(Job::SPECS))
            .next_help_heading("Operation")
            .args(flags_of(OperationOptions::SPECS))
            .next_help_heading("Drawing")
            .args(flags_of(DrawingOptions::SPECS))
            .next_help_heading("Stock")
            .args(flags_of(StockOptions::SPECS))
            .next_help_heading("Heights")
            .args(flags_of(HeightOptions::SPECS))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for OverrideFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<OverrideFlags, clap::Error> {
        let mut job: Job = read_table(matches, Job::SPECS)?;
        job.drawing = read_table(matches, DrawingOptions::SPECS)?;
        job.stock = read_table(matches, StockOptions::SPECS)?;
        job.heights = read_table(matches, HeightOptions::SPECS)?;
        let operation = read_table(matches, OperationOptions::SPECS)?;
        Ok(OverrideFlags(JobOverrides { job, operation }))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// The flags that affect how a drawing is read.
pub struct DrawingReadFlags(pub DrawingOptions);

impl Args for DrawingReadFlags {
    fn augment_args(command: Command) -> Command {
        command.args(flags_of(&DRAWING_READ_OPTIONS))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for DrawingReadFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<DrawingReadFlags, clap::Error> {
        read_table(matches, &DRAWING_READ_OPTIONS).map(DrawingReadFlags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// Parses the value of a flag that is the size of a tool or a cut.
pub fn parse_size(text: &str) -> Result<f64, String> {
    Quantity::Size.parse(text)
}

/// Parses the value of a flag that is a coordinate or a length of stock.
pub fn parse_coordinate(text: &str) -> Result<f64, String> {
    Quantity::Coordinate.parse(text)
}

/// Builds the flag of each option that has one.
fn flags_of(specs: &[OptionSpec]) -> impl Iterator<Item = Arg> {
    specs.iter().filter_map(build_flag)
}

fn build_flag(spec: &OptionSpec) -> Option<Arg> {
    let long = spec.flag?;
    let flag = Arg::new(long)
        .long(long)
        .visible_aliases(spec.flag_alias)
        .help(spec.help())
        .value_name(spec.value_name.unwrap_or_else(|| default_value_name(spec)))
        .value_parser(value_parser(spec));
    Some(match spec.value_type {
        // `ArgAction::SetTrue` would make an absent flag `false`, which would override `true` in the job file.
        ValueType::Switch => flag.action(ArgAction::Set).num_args(0).default_missing_value("true"),
        ValueType::TextList => flag.action(ArgAction::Append),
        ValueType::NumberList => flag.action(ArgAction::Append).value_delimiter(',').allow_hyphen_values(true),
        ValueType::Number => flag.allow_negative_numbers(spec.flag_takes_negative),
        ValueType::Integer | ValueType::Text | ValueType::Choice(_) | ValueType::Units | ValueType::CodePage => flag,
    })
}

/// Returns the placeholder that `--help` shows for a flag's value, such as `MM`, if its declaration gives none.
fn default_value_name(spec: &OptionSpec) -> &'static str {
    match spec.value_type {
        ValueType::Number | ValueType::NumberList => match spec.quantity {
            Quantity::Size | Quantity::Coordinate | Quantity::FeedPerRev => "MM",
            Quantity::Feed => "MM_PER_MIN",
            Quantity::SurfaceSpeed => "M_PER_MIN",
            Quantity::SpindleSpeed => "RPM",
            Quantity::Degrees => "DEGREES",
            Quantity::Seconds => "SECONDS",
            Quantity::Plain => "NUMBER",
        },
        ValueType::Integer => "N",
        ValueType::Units => "mm|inch",
        ValueType::CodePage => "NAME",
        ValueType::Switch | ValueType::Text | ValueType::TextList | ValueType::Choice(_) => "VALUE",
    }
}

/// Returns the parser that turns one value of a flag into a TOML value.
fn value_parser(spec: &OptionSpec) -> ValueParser {
    match spec.value_type {
        ValueType::Number | ValueType::NumberList => {
            let quantity = spec.flag_quantity.unwrap_or(spec.quantity);
            ValueParser::new(move |text: &str| quantity.parse(text).map(Value::Float))
        }
        ValueType::Integer => ValueParser::new(clap::value_parser!(u32).map(Value::from)),
        ValueType::Switch => ValueParser::new(BoolValueParser::new().map(Value::Boolean)),
        ValueType::Text | ValueType::TextList => ValueParser::new(StringValueParser::new().map(Value::String)),
        ValueType::Choice(names) => ValueParser::new(PossibleValuesParser::new(names).map(Value::String)),
        ValueType::Units => ValueParser::new(|text: &str| match text {
            "mm" | "inch" => Ok(Value::from(text)),
            _ => Err("use mm or inch"),
        }),
        ValueType::CodePage => ValueParser::new(|text: &str| CodePage::from_name(text).map(|_| Value::from(text))),
    }
}

/// Collects the values of the flags of `specs` under their keys, and deserializes them as a table of a job file.
fn read_table<T: OptionTable>(matches: &ArgMatches, specs: &[OptionSpec]) -> Result<T, clap::Error> {
    let mut table = toml::Table::new();
    for spec in specs {
        let Some(flag) = spec.flag else { continue };
        let value = if matches!(spec.value_type, ValueType::TextList | ValueType::NumberList) {
            matches.get_many::<Value>(flag).map(|values| Value::Array(values.cloned().collect()))
        } else {
            matches.get_one::<Value>(flag).cloned()
        };
        if let Some(value) = value {
            table.insert(spec.key.to_owned(), value);
        }
    }
    table.try_into().map_err(|toml_error| clap::Error::raw(clap::error::ErrorKind::ValueValidation, toml_error))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One value of an option, as it is written after its flag and after its key.
    struct Example {
        flag_value: Option<String>,
        toml_value: String,
    }

    impl Example {
        fn bare(value: &str) -> Example {
            Example { flag_value: Some(value.to_owned()), toml_value: value.to_owned() }
        }

        fn quoted(value: &str) -> Example {
            Example { flag_value: Some(value.to_owned()), toml_value: format!("'{value}'") }
        }
    }

    fn examples(spec: &OptionSpec) -> Vec<Example> {
        match spec.value_type {
            ValueType::Number => match spec.quantity {
                Quantity::Size | Quantity::Coordinate | Quantity::FeedPerRev => {
                    vec![Example::bare("2.5"), Example::quoted("1/4in")]
                }
                Quantity::Feed => vec![Example::bare("250"), Example::quoted("20in/min")],
                Quantity::SurfaceSpeed => vec![Example::bare("120"), Example::quoted("500sfm")],
                Quantity::SpindleSpeed | Quantity::Degrees | Quantity::Seconds | Quantity::Plain => {
                    vec![Example::bare("2.5")]
                }
            },
            ValueType::NumberList => {
                vec![Example { flag_value: Some("-1,2in,3,4".into()), toml_value: "[-1, '2in', 3, 4]".into() }]
            }
            ValueType::Integer => vec![Example::bare("3")],
            ValueType::Switch => vec![Example { flag_value: None, toml_value: "true".into() }],
            ValueType::Text => vec![Example::quoted("Sheet")],
            ValueType::TextList => vec![Example { flag_value: Some("Out*".into()), toml_value: "['Out*']".into() }],
            ValueType::Choice(names) => names.iter().map(|name| Example::quoted(name)).collect(),
            ValueType::Units => vec![Example::quoted("mm"), Example::quoted("inch")],
            ValueType::CodePage => vec![Example::quoted("gbk")],
        }
    }

    /// Returns the job's values as text, leaving out `operation_flags`, which records the ones that came from flags.
    fn describe(mut job: Job) -> String {
        job.operation_flags = OperationOptions::default();
        format!("{job:?}")
    }

    fn job_from_flag(flag: &str, value: Option<&str>) -> String {
        let mut arguments = vec!["ncport".to_owned(), format!("--{flag}")];
        arguments.extend(value.map(str::to_owned));
        let matches = OverrideFlags::augment_args(Command::new("ncport")).try_get_matches_from(arguments).unwrap();
        let OverrideFlags(overrides) = OverrideFlags::from_arg_matches(&matches).unwrap();
        describe(Job::default().with_overrides(&overrides))
    }

    fn job_from_file(text: &str) -> String {
        describe(Job::parse("test.toml", text).unwrap().with_overrides(&JobOverrides::default()))
    }

    #[test]
    fn every_flag_gives_the_same_job_as_its_key() {
        let tables = [
            ("", Job::SPECS),
            ("[drawing]", DrawingOptions::SPECS),
            ("[stock]", StockOptions::SPECS),
            ("[heights]", HeightOptions::SPECS),
            ("[[operations]]", OperationOptions::SPECS),
        ];
        let empty_job = job_from_file("[stock]");
        for (header, specs) in tables {
            for spec in specs {
                let Some(flag) = spec.flag else { continue };
                for Example { flag_value, toml_value } in examples(spec) {
                    let expected = job_from_file(&format!("{header}\n{} = {toml_value}", spec.key));
                    assert_ne!(expected, empty_job, "{}", spec.key);
                    assert_eq!(job_from_flag(flag, flag_value.as_deref()), expected, "--{flag}");
                    if let Some(alias) = spec.flag_alias {
                        assert_eq!(job_from_flag(alias, flag_value.as_deref()), expected, "--{alias}");
                    }
                    if let Some(alias) = spec.key_alias {
                        assert_eq!(job_from_file(&format!("{header}\n{alias} = {toml_value}")), expected, "{alias}");
                    }
                }
            }
        }
    }

    /// `docs/converting.md` promises this rule and names its two exceptions.
    #[test]
    fn an_operations_flag_is_its_key_with_hyphens() {
        for spec in OperationOptions::SPECS {
            if let Some(flag) = spec.flag
                && !["kind", "layers"].contains(&spec.key)
            {
                assert_eq!(flag, spec.key.replace('_', "-"));
            }
        }
    }
}
