//! The steps from which each operation's `resolve` function is built. A step applies defaults and checks values.
//!
//! Some options are checked even by operations that do not use them, so a value that is out of range is always an
//! error.

use super::shared::{Contouring, CutDepth, CuttingRates, Heights, HoleSettings, SelectedTool, TabSettings};
use crate::cam::assumptions::Assumptions;
use crate::cam::job::{DEFAULT_TOOL, Job};
use crate::cam::options::{
    CompensationMode, HEIGHTS, OPERATION, OpenContours, OperationOptions, OptionSpec, ToolOptions, ValueRange, bad_job,
};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::RESOLUTION;

const MAX_PASSES: f64 = 10_000.0;
/// A lathe's T word has two digits for the turret station.
const MAX_LATHE_TOOL: u32 = 99;

const DEFAULT_DEPTH: f64 = 1.0;
const DEFAULT_FEED: f64 = 600.0;
const DEFAULT_MILLING_RPM: f64 = 10_000.0;
const DEFAULT_SAFE_HEIGHT: f64 = 15.0;
const DEFAULT_TRAVEL_HEIGHT: f64 = 5.0;
const DEFAULT_APPROACH_HEIGHT: f64 = 1.0;
const DEFAULT_FINISHING_STOCK: f64 = 0.2;
const DEFAULT_LATHE_STEP_DOWN: f64 = 1.0;

/// The stock to leave before a finishing pass, which must not be zero.
const FINISHING_STOCK: OptionSpec =
    OptionSpec { name: "finishing stock", range: ValueRange::POSITIVE, ..OPERATION.stock_to_leave };

pub const TOOL_SIZE_HINT: &str = "give --tool-diameter, or `diameter` for the tool in the job file";

/// Resolves the options of one operation.
pub struct OptionResolver<'a> {
    pub job: &'a Job,
    pub options: &'a OperationOptions,
    /// The `[tools.N]` table of the operation's tool, which supplies the values that the operation lacks.
    pub tool_options: ToolOptions,
    pub assumed: &'a mut Assumptions,
}

impl<'a> OptionResolver<'a> {
    pub fn new(job: &'a Job, options: &'a OperationOptions, assumed: &'a mut Assumptions) -> OptionResolver<'a> {
        let tool_options = job.tool_options(options.tool.unwrap_or(DEFAULT_TOOL));
        OptionResolver { job, options, tool_options, assumed }
    }

    /// Resolves a mill's rotating tool.
    pub fn cutter(&mut self) -> Result<SelectedTool, Box<Diagnostic>> {
        self.record_default_tool();
        self.tool_on_mill()
    }

    /// Resolves a cutter or a beam. The default tool number is not recorded as an assumption, since a beam has none.
    pub fn tool_on_mill(&self) -> Result<SelectedTool, Box<Diagnostic>> {
        let diameter = self.tool_options.diameter.or(self.tool_options.radius.map(|radius| 2.0 * radius));
        self.select_tool(OPERATION.tool.range, diameter)
    }

    /// Resolves a lathe's tool. Its `radius` is the nose radius, so that does not give it a diameter.
    pub fn lathe_tool(&mut self) -> Result<SelectedTool, Box<Diagnostic>> {
        self.record_default_tool();
        let numbers = ValueRange { max: f64::from(MAX_LATHE_TOOL), ..OPERATION.tool.range };
        self.select_tool(numbers, self.tool_options.diameter)
    }

    fn record_default_tool(&mut self) {
        if self.options.tool.is_none() {
            self.assumed.add(format!("tool {DEFAULT_TOOL}"));
        }
    }

    fn select_tool(&self, numbers: ValueRange, diameter_of_tool: Option<f64>) -> Result<SelectedTool, Box<Diagnostic>> {
        let number = self.options.tool.unwrap_or(DEFAULT_TOOL);
        let is_missing = !self.job.tools.is_empty() && !self.job.tools.contains_key(&number);
        if is_missing || !numbers.contains(f64::from(number)) {
            let hint = format!("describe it under [tools.{number}]");
            return Err(bad_job(format!("the job has no tool {number}")).hint(hint));
        }
        let diameter = OPERATION.tool_diameter.check(self.options.tool_diameter.or(diameter_of_tool).unwrap_or(0.0))?;
        Ok(SelectedTool { number, radius: diameter / 2.0, name: self.tool_options.name.clone().unwrap_or_default() })
    }

    /// Refuses a negative depth, which is a common mistake because the Z of the cut is negative.
    pub fn check_depth_sign(&self) -> Result<(), Box<Diagnostic>> {
        if self.options.depth.is_some_and(|depth| depth < 0.0) {
            let hint = "the depth is measured down from the top of the stock, so give it without the sign";
            return Err(bad_job("the depth is negative").hint(hint));
        }
        Ok(())
    }

    /// Returns the step down of the operation or of its tool, if either has one.
    pub fn given_step_down(&self) -> Result<Option<f64>, Box<Diagnostic>> {
        let step_down = self.options.step_down.or(self.tool_options.step_down);
        step_down.map(|step_down| OPERATION.step_down.check(step_down)).transpose()
    }

    /// Resolves the depth of cut or the peck of a lathe operation.
    pub fn lathe_step_down(&mut self) -> Result<f64, Box<Diagnostic>> {
        let given = self.given_step_down()?;
        self.assumed.value_or(&OPERATION.step_down, given, DEFAULT_LATHE_STEP_DOWN)
    }

    /// Resolves the depth and the step down of a mill's cutter. By default it cuts the whole depth in one pass.
    pub fn cut_depth(&mut self) -> Result<CutDepth, Box<Diagnostic>> {
        self.check_depth_sign()?;
        let given_depth = self.options.depth.or(self.job.stock.thickness);
        let total = self.assumed.value_or(&OPERATION.depth, given_depth, DEFAULT_DEPTH)?;
        let step_down = match self.given_step_down()? {
            Some(step_down) => step_down,
            None => {
                self.assumed.add("one pass");
                total.max(1.0)
            }
        };
        if total > MAX_PASSES * step_down {
            return Err(error(DiagnosticCode::Limit, format!("the depth takes more than {MAX_PASSES} passes")));
        }
        Ok(CutDepth { total, step_down })
    }

    /// Returns the speed of the operation or of its tool, unchecked.
    pub fn given_speed(&self) -> Option<f64> {
        self.options.speed.or(self.tool_options.speed)
    }

    /// Returns the feed of the operation or of its tool, unchecked.
    pub fn given_feed(&self) -> Option<f64> {
        self.options.feed.or(self.tool_options.feed)
    }

    /// Returns the plunge feed of the operation or of its tool, unchecked.
    pub fn given_plunge_feed(&self) -> Option<f64> {
        self.options.plunge_feed.or(self.tool_options.plunge_feed)
    }

    /// Resolves the cutting feed of an end mill or a beam.
    pub fn feed(&mut self) -> Result<f64, Box<Diagnostic>> {
        self.assumed.value_or(&OPERATION.feed, self.given_feed(), DEFAULT_FEED)
    }

    /// Resolves the speed and the feeds of an end mill.
    pub fn milling_rates(&mut self) -> Result<CuttingRates, Box<Diagnostic>> {
        let speed = self.assumed.value_or(&OPERATION.speed, self.given_speed(), DEFAULT_MILLING_RPM)?;
        let feed = self.feed()?;
        let plunge_feed =
            self.assumed.value_or(&OPERATION.plunge_feed, self.given_plunge_feed(), (feed / 3.0).ceil())?;
        Ok(CuttingRates { speed, feed, plunge_feed })
    }

    /// Resolves the heights of a mill's cutter. The defaults are adjusted to stay in order with any heights that the
    /// job gives.
    pub fn cutter_heights(&mut self) -> Result<Heights, Box<Diagnostic>> {
        let given = &self.job.heights;
        let default_travel =
            given.safe.unwrap_or(DEFAULT_TRAVEL_HEIGHT).min(DEFAULT_TRAVEL_HEIGHT).max(given.approach.unwrap_or(0.0));
        let travel = self.assumed.value_or(&HEIGHTS.travel, given.travel, default_travel)?;
        let safe = self.assumed.value_or(&HEIGHTS.safe, given.safe, travel.max(DEFAULT_SAFE_HEIGHT))?;
        let approach = self.assumed.value_or(&HEIGHTS.approach, given.approach, travel.min(DEFAULT_APPROACH_HEIGHT))?;
        check_height_order(Heights { safe, travel, approach })
    }

    /// Resolves the stock that roughing leaves for a finishing pass.
    pub fn finishing_stock(&mut self) -> Result<f64, Box<Diagnostic>> {
        self.assumed.value_or(&FINISHING_STOCK, self.options.stock_to_leave, DEFAULT_FINISHING_STOCK)
    }

    /// Resolves the stock to leave on the walls, which is zero by default unless there is a finishing pass.
    pub fn stock_to_leave(&mut self) -> Result<f64, Box<Diagnostic>> {
        if self.options.finish == Some(true) {
            return self.finishing_stock();
        }
        OPERATION.stock_to_leave.check(self.options.stock_to_leave.unwrap_or(0.0))
    }

    /// Checks the range of the float travel. Only a plasma torch uses it, but a bad value is an error in any operation.
    pub fn check_floating_head_travel(&self) -> Result<(), Box<Diagnostic>> {
        OPERATION.float_travel.check(self.options.float_travel.unwrap_or(0.0))?;
        Ok(())
    }

    /// Returns the angle of the ramp in degrees, or zero for none. `default` applies if the job gives no angle.
    pub fn ramp_angle(&self, default: f64) -> Result<f64, Box<Diagnostic>> {
        let angle = self.options.ramp.unwrap_or(default);
        if angle == 0.0 { Ok(angle) } else { OPERATION.ramp.check(angle) }
    }

    pub fn lead_radius(&self) -> Result<f64, Box<Diagnostic>> {
        OPERATION.lead.check(self.options.lead.unwrap_or(0.0))
    }

    /// Returns the dwell or the pierce delay, in seconds.
    pub fn dwell(&self) -> Result<f64, Box<Diagnostic>> {
        OPERATION.dwell.check(self.options.dwell.unwrap_or(0.0))
    }

    pub fn hole_settings(&self) -> Result<HoleSettings, Box<Diagnostic>> {
        Ok(HoleSettings { dwell: self.dwell()?, is_tapped: self.options.pitch.is_some() })
    }

    /// Refuses a cut that would bring the tool's holder down to the stock.
    pub fn check_stick_out(&self, depth: CutDepth) -> Result<(), Box<Diagnostic>> {
        if self.tool_options.stick_out.is_some_and(|length| depth.total > length) {
            return Err(bad_job("the cut is deeper than the tool sticks out of its holder"));
        }
        Ok(())
    }

    /// Returns whether the job asks for tabs or micro-joints.
    pub fn has_tabs(&self) -> bool {
        self.options.tabs.is_some_and(|count| count > 0)
    }

    pub fn tab_count(&self) -> Result<u32, Box<Diagnostic>> {
        let count = self.options.tabs.unwrap_or(0);
        OPERATION.tabs.check(f64::from(count))?;
        Ok(count)
    }

    /// Refuses tabs, for an operation that cuts no part free.
    pub fn refuse_tabs(&self) -> Result<(), Box<Diagnostic>> {
        if self.has_tabs() { Err(bad_job("tabs need a profile or a beam")) } else { Ok(()) }
    }

    /// Returns whether the control is to offset the path, with G41 or G42.
    pub fn is_compensated_by_control(&self) -> bool {
        self.options.compensation == Some(CompensationMode::Control)
    }

    /// Refuses the options that only make sense beside a wall, for an operation whose tool is centred on the line.
    pub fn refuse_options_that_need_a_side(&self) -> Result<(), Box<Diagnostic>> {
        let options = self.options;
        let needs_side = self.is_compensated_by_control()
            || options.finish == Some(true)
            || options.stock_to_leave.is_some_and(|stock| stock > 0.0)
            || options.lead.is_some_and(|lead| lead > 0.0)
            || options.dog_bones == Some(true);
        if needs_side {
            let message =
                "leads, dog-bones, compensation and finishing need a side: give --side outside, inside or auto";
            return Err(bad_job(message));
        }
        Ok(())
    }

    /// Resolves the remaining options of a profile, a pocket or a beam. The result has no tabs yet.
    pub fn contouring(&self, stock_to_leave: f64, ramp_angle: f64) -> Result<Contouring, Box<Diagnostic>> {
        let options = self.options;
        let has_finishing_pass = options.finish == Some(true);
        let has_dog_bones = options.dog_bones == Some(true);
        // With a finishing pass, only that pass is compensated, and it does not ramp.
        let compensates_ramp = ramp_angle > 0.0 && !has_finishing_pass;
        if self.is_compensated_by_control() && (compensates_ramp || has_dog_bones) {
            return Err(bad_job("the control cannot compensate a ramp or a dog-bone"));
        }
        Ok(Contouring {
            direction: options.direction,
            stock_to_leave,
            has_finishing_pass,
            lead_radius: self.lead_radius()?,
            ramp_slope: if ramp_angle < 90.0 { ramp_angle.to_radians().tan() } else { 0.0 },
            tabs: TabSettings::NONE,
            has_dog_bones,
            skips_unfit: options.skip_unfit == Some(true),
            open_contours: options.open_contours.unwrap_or(OpenContours::Refuse),
        })
    }
}

/// Refuses a tool without a size, for an operation that offsets its paths by the tool's radius.
pub fn require_tool_size(tool: &SelectedTool) -> Result<(), Box<Diagnostic>> {
    if 2.0 * tool.radius < RESOLUTION {
        return Err(bad_job("an offset or a pocket needs the size of the tool").hint(TOOL_SIZE_HINT));
    }
    Ok(())
}

/// Returns the heights if safe is at or above travel, and travel is at or above approach.
pub fn check_height_order(heights: Heights) -> Result<Heights, Box<Diagnostic>> {
    if heights.safe < heights.travel || heights.travel < heights.approach {
        return Err(bad_job(
            "the heights are out of order: safe must be at least travel, and travel at least approach",
        ));
    }
    Ok(heights)
}
