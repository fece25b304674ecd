//! What a program names in the control's tables, which someone must have set up before it runs.

use std::collections::BTreeSet;

use crate::toolpath::{Action, Compensation, ToolLengthOffset, ToolSize};

#[derive(Debug, Clone, Default)]
pub struct SetupRequirements {
    pub tools: BTreeSet<u32>,
    pub work_offsets: BTreeSet<u32>,
    pub lengths: BTreeSet<u32>,
    pub radii: BTreeSet<u32>,
    pub turret_offsets: BTreeSet<u32>,
    pub reference_points: BTreeSet<u8>,
    /// The codes that work a device, each with its purpose where that is known.
    pub devices: BTreeSet<String>,
}

impl SetupRequirements {
    pub fn record(&mut self, action: &Action) {
        match action {
            Action::ChangeTool(tool) => self.tools.extend([*tool]),
            Action::Turret { station, offset } => {
                self.tools.extend(Some(*station).filter(|station| *station > 0));
                self.turret_offsets.extend(Some(*offset).filter(|offset| *offset > 0));
            }
            Action::WorkOffset(number) => self.work_offsets.extend([*number]),
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Register(register), .. })) => {
                self.lengths.extend([*register])
            }
            Action::Compensation(Some(Compensation { radius: ToolSize::Register(register @ 1..), .. })) => {
                self.radii.extend([*register])
            }
            Action::Home { point, .. } => self.reference_points.extend([*point]),
            Action::Auxiliary(device) => {
                self.devices.insert(
                    device
                        .purpose
                        .as_ref()
                        .map_or(device.code.clone(), |purpose| format!("{} ({purpose})", device.code)),
                );
            }
            _ => {}
        }
    }

    pub fn extend(&mut self, more: SetupRequirements) {
        self.tools.extend(more.tools);
        self.work_offsets.extend(more.work_offsets);
        self.lengths.extend(more.lengths);
        self.radii.extend(more.radii);
        self.turret_offsets.extend(more.turret_offsets);
        self.reference_points.extend(more.reference_points);
        self.devices.extend(more.devices);
    }
}
