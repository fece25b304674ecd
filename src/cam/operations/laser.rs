//! The laser operation, which follows contours with a beam and never moves in Z. `beam::steps` writes its moves.

use super::beam::{BeamSettings, resolve_passes, resolve_shared_settings};
use super::resolver::OptionResolver;
use super::shared::SharedSettings;
use crate::diagnostic::Diagnostic;

/// The settings of a laser operation.
#[derive(Debug, Clone)]
pub struct LaserOperation {
    pub beam: BeamSettings,
    /// Whether the beam is switched on with M4, which makes Grbl's laser mode scale the power with the speed.
    pub has_dynamic_power: bool,
}

impl LaserOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<(SharedSettings, LaserOperation), Box<Diagnostic>> {
        let shared = resolve_shared_settings(resolver)?;
        let stock_to_leave = resolver.stock_to_leave()?;
        let passes = resolve_passes(resolver)?;
        let beam = BeamSettings::resolve(resolver, shared.side, stock_to_leave, passes)?;
        Ok((shared, LaserOperation { beam, has_dynamic_power: resolver.options.dynamic_power == Some(true) }))
    }
}
