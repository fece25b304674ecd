//! The options under `[stock]` and `[heights]` in a job file.

use super::choices::Process;
use super::form_field::FormField;
use super::spec::{Condition, OptionSpec, OptionValue, ValueRange};
use super::table::{OptionTable, option_table};
use crate::settings::quantity::Quantity;

option_table! {
    /// The sheet or the bar that the parts are cut from.
    pub struct StockOptions;
    pub const STOCK: StockSpecs;

    /// The sheet's thickness, which is also the default depth of a cut.
    thickness: f64 {
        name: "stock's thickness",
        quantity: Quantity::Size,
        flag: Some("stock-thickness"),
        used_on_lathe_by: &[],
        form: &[FormField::new("Thickness").for_processes(&[Process::Mill])],
    }

    /// The bar's diameter, for turning.
    diameter: f64 {
        name: "stock's diameter",
        quantity: Quantity::Size,
        flag: Some("stock-diameter"),
        used_on_mill_by: &[],
        form: &[FormField::new("Bar").for_processes(&[Process::Lathe])],
    }

    /// The diameter of the hole that inside turning starts from.
    bore: f64 {
        name: "stock's bore",
        quantity: Quantity::Size,
        flag: Some("bore-diameter"),
        used_on_mill_by: &[],
    }

    /// How far the bar extends past the part's face, which is what facing removes.
    face: f64 {
        name: "stock's face",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("stock-face"),
        used_on_mill_by: &[],
        form: &[FormField::new("To face off").for_processes(&[Process::Lathe])],
    }

    /// The layer with the sheet's border. Cuts outside the border get a warning.
    layer: String {
        name: "stock's layer",
        flag: Some("stock-layer"),
        value_name: Some("GLOB"),
        used_on_lathe_by: &[],
    }
}

option_table! {
    /// The heights above the top of the stock at which the tool moves between cuts.
    pub struct HeightOptions;
    pub const HEIGHTS: HeightSpecs;

    /// The Z at the start, at the end and for tool changes.
    safe: f64 {
        name: "safe height",
        quantity: Quantity::Coordinate,
        range: ValueRange::POSITIVE,
        flag: Some("safe-height"),
        flag_quantity: Some(Quantity::Size),
        default_help: Some("15"),
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::MovesInZ),
    }

    /// The Z for rapids between cuts.
    travel: f64 {
        name: "travel height",
        quantity: Quantity::Coordinate,
        range: ValueRange::POSITIVE,
        flag: Some("travel-height"),
        flag_quantity: Some(Quantity::Size),
        default_help: Some("5"),
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::MovesInZ),
    }

    /// The Z from which the tool is fed down.
    approach: f64 {
        name: "approach height",
        quantity: Quantity::Coordinate,
        range: ValueRange::POSITIVE,
        flag: Some("approach-height"),
        flag_quantity: Some(Quantity::Size),
        default_help: Some("1"),
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::MovesInZ),
    }
}
