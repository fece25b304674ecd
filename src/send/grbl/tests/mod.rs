//! Tests that run jobs and operator commands against a simulated controller.

mod bench;
mod console;
mod mock_grbl;
mod restart;
mod sd_upload;
mod streaming;
mod tool_changes;
