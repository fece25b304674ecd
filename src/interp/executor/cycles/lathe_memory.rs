//! The values that a lathe's cycles keep from one block to the next.

use super::grooving::GroovingMemory;
use super::single_pass::SinglePassMemory;
use super::threading::ThreadingMemory;
use crate::geometry::Point;
use crate::interp::executor::moves::BlockScope;

/// The state of all lathe cycles. Unlike the modes, it is not restored by M72 or after a profile.
#[derive(Debug, Clone, Default)]
pub struct LatheCycleMemory {
    pub single_pass: SinglePassMemory,
    pub grooving: GroovingMemory,
    pub threading: ThreadingMemory,
    /// The finishing allowance that the last G71, G72 or G73 left, with Z as `x` and the radius as `y`.
    pub last_roughing_allowance: Point,
    /// Whether the blocks that are running belong to a cycle's profile.
    pub scope: BlockScope,
}
