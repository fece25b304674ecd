//! The tools, offsets and devices that a program uses, which the operator must set up before running it.

use std::collections::BTreeSet;

use crate::toolpath::{Action, Compensation, ToolLengthOffset, ToolSize};

/// The entries of the control's tables that a program refers to, and the devices that it operates.
#[derive(Debug, Clone, Default)]
pub struct SetupRequirements {
    /// The tool numbers on a mill, or the turret stations on a lathe.
    pub tools: BTreeSet<u32>,
    /// The work offsets, counting G54 as 1.
    pub work_offsets: BTreeSet<u32>,
    /// The tool length registers, as named by H words.
    pub lengths: BTreeSet<u32>,
    /// The cutter compensation registers, as named by D words.
    pub radii: BTreeSet<u32>,
    /// The tool offsets that a lathe's T words name.
    pub turret_offsets: BTreeSet<u32>,
    /// The reference points that G28 and G30 go to.
    pub reference_points: BTreeSet<u8>,
    /// The codes that operate a device, each followed by its purpose in parentheses if that is known.
    pub devices: BTreeSet<String>,
}

impl SetupRequirements {
    /// Adds whatever one action refers to.
    pub fn record(&mut self, action: &Action) {
        match action {
            Action::ChangeTool(tool) => {
                self.tools.insert(*tool);
            }
            Action::Turret { station, offset } => {
                // Station 0 keeps the current tool, and offset 0 cancels the offset.
                if *station > 0 {
                    self.tools.insert(*station);
                }
                if *offset > 0 {
                    self.turret_offsets.insert(*offset);
                }
            }
            Action::WorkOffset(number) => {
                self.work_offsets.insert(*number);
            }
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Register(register), .. })) => {
                self.lengths.insert(*register);
            }
            Action::Compensation(Some(Compensation { radius: ToolSize::Register(register), .. })) if *register > 0 => {
                self.radii.insert(*register);
            }
            Action::Home { point, .. } => {
                self.reference_points.insert(*point);
            }
            Action::Auxiliary(device) => {
                let description = match &device.purpose {
                    Some(purpose) => format!("{} ({purpose})", device.code),
                    None => device.code.clone(),
                };
                self.devices.insert(description);
            }
            _ => {}
        }
    }

    /// Adds the requirements of another program.
    pub fn extend(&mut self, other: SetupRequirements) {
        self.tools.extend(other.tools);
        self.work_offsets.extend(other.work_offsets);
        self.lengths.extend(other.lengths);
        self.radii.extend(other.radii);
        self.turret_offsets.extend(other.turret_offsets);
        self.reference_points.extend(other.reference_points);
        self.devices.extend(other.devices);
    }
}
