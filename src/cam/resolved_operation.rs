//! [`ResolvedOperation`]: one operation of a job, with all its defaults applied and all its values checked.

use super::assumptions::Assumptions;
use super::job::Job;
use super::operations::operation::Operation;
use super::operations::resolver::OptionResolver;
use super::operations::shared::{
    Contouring, CutDepth, CuttingRates, Heights, SelectedTool, SharedSettings, StockBottom,
};
use super::options::{CompensationMode, CoolantMode, CutSide, OperationKind, OperationOptions};
use crate::diagnostic::{Diagnostic, format_number};
use crate::dialect::Dialect;
use crate::toolpath::Coolant;

/// The settings that every operation has, and the operation's own.
#[derive(Debug, Clone)]
pub struct ResolvedOperation {
    /// The name from the job file, or else the kind of the operation.
    pub name: String,
    /// The names or globs of the layers to cut, or `None` for the default layers.
    pub layers: Option<Vec<String>>,
    pub tool: SelectedTool,
    pub side: CutSide,
    pub compensation: CompensationMode,
    pub depth: CutDepth,
    pub stock_bottom: StockBottom,
    pub rates: CuttingRates,
    pub heights: Heights,
    pub coolant: Coolant,
    /// Whether the operation cuts only what earlier operations left of the same contours.
    pub is_rest_cut: bool,
    /// The settings that only this kind of operation has.
    pub kind_settings: Operation,
}

impl ResolvedOperation {
    /// Resolves every operation of a job, in order.
    pub fn resolve_all(
        job: &Job,
        dialect: &Dialect,
        assumed: &mut Assumptions,
    ) -> Result<Vec<ResolvedOperation>, Box<Diagnostic>> {
        let mut operations = Vec::new();
        for options in &job.operations {
            operations.push(ResolvedOperation::resolve(job, options, dialect, assumed)?);
        }
        let stock_bottom = match job.stock.thickness {
            Some(thickness) => StockBottom::Known(thickness),
            None => {
                let profiles = operations.iter().filter(|operation| operation.is_profile());
                StockBottom::Assumed(profiles.map(|operation| operation.depth.total).fold(0.0, f64::max))
            }
        };
        // On a lathe, an operation that names no layer works on the section that is turned.
        let first_turn = operations.iter().find(|operation| operation.kind() == OperationKind::Turn);
        let turned_layers = first_turn.and_then(|turn| turn.layers.clone());
        for operation in &mut operations {
            operation.stock_bottom = stock_bottom;
            if operation.layers.is_none() {
                operation.layers.clone_from(&turned_layers);
            }
        }
        Ok(operations)
    }

    /// Resolves one operation. The caller then sets what depends on the other operations.
    fn resolve(
        job: &Job,
        options: &OperationOptions,
        dialect: &Dialect,
        assumed: &mut Assumptions,
    ) -> Result<ResolvedOperation, Box<Diagnostic>> {
        let (shared, kind_settings) = Operation::resolve(&mut OptionResolver::new(job, options, assumed), dialect)?;
        let SharedSettings { tool, side, depth, rates, heights } = shared;
        Ok(ResolvedOperation {
            name: options.name.clone().unwrap_or_else(|| kind_settings.kind().title().to_owned()),
            layers: options.layers.clone(),
            tool,
            side,
            compensation: options.compensation.unwrap_or(CompensationMode::Path),
            depth,
            stock_bottom: StockBottom::Assumed(depth.total),
            rates,
            heights,
            coolant: Coolant {
                flood: options.coolant == Some(CoolantMode::Flood),
                mist: options.coolant == Some(CoolantMode::Mist),
            },
            is_rest_cut: options.rest == Some(true),
            kind_settings,
        })
    }

    pub fn kind(&self) -> OperationKind {
        self.kind_settings.kind()
    }

    /// Returns the settings for following contours, which are [`Contouring::NONE`] for a drill or a lathe.
    pub fn contouring(&self) -> &Contouring {
        self.kind_settings.contouring()
    }

    /// Returns the comment that introduces the operation in the program, such as `Outline, T1 D6 end mill`.
    pub fn title(&self) -> String {
        if self.is_beam() {
            return self.name.clone();
        }
        let SelectedTool { number, radius, name: tool_name } = &self.tool;
        let diameter = if *radius > 0.0 { format!(" D{}", format_number(2.0 * radius)) } else { String::new() };
        format!("{}, T{number}{diameter} {tool_name}", self.name)
    }

    /// Returns the Z of each pass.
    pub fn levels(&self) -> Vec<f64> {
        self.depth.levels()
    }

    /// Returns how many times the tool goes along each path.
    pub fn pass_count(&self) -> usize {
        match &self.kind_settings {
            Operation::Profile(_) | Operation::Pocket(_) | Operation::Drill(_) => self.levels().len(),
            Operation::Laser(laser) => laser.beam.passes as usize,
            Operation::Plasma(plasma) => plasma.beam.passes as usize,
            Operation::Lathe(_) => 1,
        }
    }

    pub fn is_beam(&self) -> bool {
        self.kind().is_beam()
    }

    pub fn is_on_lathe(&self) -> bool {
        matches!(self.kind_settings, Operation::Lathe(_))
    }

    /// Returns whether the operation cuts along the drawn lines, with an end mill or a beam.
    pub fn is_profile(&self) -> bool {
        match self.kind_settings {
            Operation::Profile(_) | Operation::Laser(_) | Operation::Plasma(_) => true,
            Operation::Pocket(_) | Operation::Drill(_) | Operation::Lathe(_) => false,
        }
    }

    pub fn is_pocket(&self) -> bool {
        self.kind() == OperationKind::Pocket
    }

    /// Returns whether the tool runs beside the contours, one radius away from them.
    pub fn is_offset(&self) -> bool {
        match self.kind_settings {
            Operation::Profile(_) | Operation::Laser(_) | Operation::Plasma(_) => self.side != CutSide::On,
            Operation::Pocket(_) => true,
            Operation::Drill(_) | Operation::Lathe(_) => false,
        }
    }

    /// Returns whether the operation moves the tool to the heights in [`ResolvedOperation::heights`].
    pub fn has_heights(&self) -> bool {
        match &self.kind_settings {
            Operation::Profile(_) | Operation::Pocket(_) | Operation::Drill(_) => true,
            Operation::Plasma(plasma) => plasma.torch.is_some(),
            Operation::Laser(_) | Operation::Lathe(_) => false,
        }
    }

    /// Returns whether the control offsets the path, with G41 or G42.
    pub fn is_compensated_by_control(&self) -> bool {
        self.compensation == CompensationMode::Control
    }

    /// Returns whether the operation leaves tabs or micro-joints.
    pub fn has_tabs(&self) -> bool {
        self.contouring().tabs.count > 0
    }

    /// Returns whether the operation's holes are made with a tapping cycle.
    pub fn taps_holes(&self) -> bool {
        self.kind_settings.hole_settings().is_some_and(|holes| holes.is_tapped)
    }

    /// Returns whether the cut goes through the stock, or is assumed to. A beam always does.
    pub fn is_through(&self) -> bool {
        self.is_beam() || self.stock_bottom.is_reached_at(self.depth.total)
    }

    /// Returns whether the job gives the stock's thickness, and a cutter goes at least that deep.
    pub fn is_through_for_certain(&self) -> bool {
        matches!(self.stock_bottom, StockBottom::Known(_)) && !self.is_beam() && self.is_through()
    }
}
