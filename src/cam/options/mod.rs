//! The options of a job, each declared once.
//!
//! An option is one entry in an `option_table!`. The following are all generated from that entry:
//!
//! - the field of the struct that the job file is deserialized into;
//! - the unit conversion of quoted values such as `"1/4in"` (`cam::job`);
//! - the flag and its `--help` text (`cli::job_flags`);
//! - the range check and its message ([`OptionSpec::check`]);
//! - the warning that an option has no effect on an operation (`cam::job_warnings`);
//! - the field in the web UI's form (`ui::job_form`).
//!
//! The top-level keys are declared in `cam::job`. Default values are not declared here, because most of them depend on
//! the operation and on other options. Each module of `cam::operations` applies its own.

mod choices;
mod drawing;
mod form_field;
mod operation;
mod spec;
mod stock;
mod table;
mod tool;

pub use choices::{
    CompensationMode, CoolantMode, CutDirection, CutSide, MirrorAxis, OpenContours, OperationKind, OriginPoint, Process,
};
pub use drawing::{DRAWING, DrawingOptions};
pub use form_field::FormField;
pub use operation::{OPERATION, OperationOptions};
pub use spec::{Condition, OptionSpec, OptionValue, ValueRange, ValueType, bad_job};
pub use stock::{HEIGHTS, HeightOptions, STOCK, StockOptions};
pub use table::OptionTable;
pub(super) use table::option_table;
pub use tool::ToolOptions;
