//! The reasons why a job cannot be restarted at a line.

/// Something between the entry point and the restart line that makes it unsafe to repeat the program's moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    /// A move depends on where the tool was when the job started, as an incremental first move does.
    DependsOnStart,
    /// A move depends on where the previous tool stopped, and the restart does not go there.
    DependsOnToolChangePosition,
    /// The program set the current position with G92 or G50.
    PositionSet,
    /// The program paused with M00, and the operator may have changed the set-up.
    Pause,
    /// An M code operated a device, such as a chuck or a tailstock, after a cut.
    Device,
    /// An offset was changed after moves were made with it, and its earlier value is not known.
    OffsetChanged,
    /// The spindle was oriented to an angle, as by `M19 P90`.
    SpindleAngle,
    /// The program made a probing move, which stops at a position that is not known.
    Probe,
    /// The approach path has too many moves.
    TooLong,
}

impl Obstacle {
    /// Whether the obstacle arises because the restart leaves the tool somewhere other than the program did.
    pub fn is_about_position(self) -> bool {
        matches!(self, Obstacle::DependsOnStart | Obstacle::DependsOnToolChangePosition | Obstacle::PositionSet)
    }

    /// The text that follows "line 12 " in the error message.
    pub fn explanation(self) -> &'static str {
        match self {
            Obstacle::DependsOnStart => "depends on where the tool was when the job began",
            Obstacle::DependsOnToolChangePosition => "depends on where the last tool stopped",
            Obstacle::PositionSet => "depends on a position that the program sets with G92 or G50",
            Obstacle::Pause => "follows a pause with the tool at the work, and the set-up may have changed there",
            Obstacle::Device => {
                "follows an M code that operates a device after a cut, and the set-up may have changed there"
            }
            Obstacle::OffsetChanged => "follows a change to an offset that the earlier moves used",
            Obstacle::SpindleAngle => "follows a block that orients the spindle to an angle",
            Obstacle::Probe => "follows a probing move",
            Obstacle::TooLong => "is more than 200,000 moves from where the tool entered the work",
        }
    }
}
