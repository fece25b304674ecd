//! Threads: the lead, growth and start angle of a move, and the threading cycle G76.

use super::passes::{missing, new_end};
use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Parameters, Role};
use crate::geometry::NOISE;
use crate::toolpath::{LatheCycleKind, MoveKind, Plane, ScrewThread, Thread, ThreadingCycle, Units, X, Z};

const WIDEST_TIP: f64 = 120.0;

fn screw(parameters: &Parameters, thread: Thread, starts: u32) -> ScrewThread {
    ScrewThread {
        thread,
        starts,
        chamfer: parameters.thread_chamfer * thread.lead,
        chamfer_angle: parameters.thread_chamfer_angle,
    }
}

impl Executor<'_> {
    /// `code` is the one that cuts it.
    pub(super) fn thread(&mut self, code: G, block: &Block) -> Result<Thread, Box<Diagnostic>> {
        let per_inch = block.get(Role::ThreadsPerInch).filter(|count| *count > 0.0 && !block.has(Role::Feed));
        if let Some(count) = per_inch {
            self.modes.feed.rate = Units::Inch.mm_per_unit() / count;
        }
        let threads = &mut self.modes.threads;
        let lead = match self.dialect.words.of(code).has(Role::Lead) {
            true => block.get(Role::Lead).unwrap_or(0.0),
            false => threads.lead.unwrap_or(self.modes.feed.rate),
        };
        if lead <= 0.0 {
            return Err(error(DiagnosticCode::NoFeed, "a thread has no lead"));
        }
        let growth = if code == G::VariableThread {
            block.get(Role::LeadGrowth).unwrap_or(threads.last.lead_growth)
        } else {
            0.0
        };
        let kept = if self.dialect.rules.turning.modal_thread_angle { threads.last.start_angle } else { 0.0 };
        let angle = block.get(Role::StartAngle).map_or(kept, |angle| angle.rem_euclid(360.0));
        threads.last = Thread { lead, lead_growth: growth, start_angle: angle };
        Ok(threads.last)
    }

    /// A thread that carries straight on from the last does not wait for the spindle, so its start angle is idle.
    pub(super) fn chained_thread(&mut self, variable: bool, block: &Block) -> Result<Thread, Box<Diagnostic>> {
        let before = self.modes.threads;
        let thread = self.thread(if variable { G::VariableThread } else { G::Thread }, block)?;
        let Some((_, reached)) = before.end.filter(|(end, _)| *end == self.position) else { return Ok(thread) };
        let keeps_lead = !block.has(Role::Feed) || self.dialect.rules.turning.chained_threads_keep_lead;
        let lead = if variable && before.last.lead_growth != 0.0 && keeps_lead { reached } else { thread.lead };
        self.modes.threads.last = Thread { lead, start_angle: before.last.start_angle, ..thread };
        Ok(self.modes.threads.last)
    }

    /// That of the one-pass cycle.
    pub(super) fn screw(&self, thread: Thread, starts: u32) -> ScrewThread {
        let shared = self.dialect.rules.turning.one_thread_chamfer;
        screw(if shared { &self.parameters } else { &self.dialect.parameters }, thread, starts)
    }

    pub(super) fn thread_settings(&mut self, block: &Block) {
        let parameters = &mut self.parameters;
        parameters.thread_finishes = block.get_integer(Role::Finishes).unwrap_or(parameters.thread_finishes);
        parameters.thread_chamfer = block.get(Role::PullOut).unwrap_or(parameters.thread_chamfer);
        parameters.thread_tip_angle = block.get(Role::TipAngle).unwrap_or(parameters.thread_tip_angle);
        parameters.thread_least_cut = block.get(Role::LeastCut).map_or(parameters.thread_least_cut, f64::abs);
        parameters.thread_allowance = block.get(Role::ThreadAllowance).map_or(parameters.thread_allowance, f64::abs);
    }

    pub(super) fn threading(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let (start, end) =
            (Plane::Zx.point(&self.position), Plane::Zx.point(&self.aim(&block.axes, MoveKind::Line).to));
        if self.has_one_block(G::Threading) {
            self.parameters.thread_tip_angle = self.dialect.parameters.thread_tip_angle;
        }
        self.thread_settings(block);
        let needed = |role: Role| block.get(role).filter(|size| *size > 0.0).ok_or_else(|| missing(block, role.name()));
        let (height, first_cut) = (needed(Role::Height)?, needed(Role::FirstCut)?);
        let is_flat = (end.x - start.x).abs() < NOISE || (end.y - start.y).abs() < NOISE;
        if is_flat || !(0.0..=WIDEST_TIP).contains(&self.parameters.thread_tip_angle) {
            let code = block.command_name();
            let fact = format!(
                "{code} needs an end that differs from its start in both X and Z, and a tip of at most {WIDEST_TIP}°"
            );
            return Err(error(DiagnosticCode::BadCycle, fact));
        }
        let (thread, parameters) = (self.thread(G::Threading, block)?, &self.parameters);
        let last = self.lathe.threading.as_ref().filter(|_| self.dialect.rules.turning.modal_thread_taper);
        let kept = last.map_or(0.0, |last| last.taper);
        self.cut_thread(ThreadingCycle {
            end,
            taper: block.get(Role::Taper).map_or(kept, |taper| taper * self.modes.transform.factor(X)),
            height,
            first_cut,
            min_cut: parameters.thread_least_cut,
            allowance: parameters.thread_allowance,
            finishing_passes: parameters.thread_finishes,
            tip_angle: parameters.thread_tip_angle,
            screw: screw(
                parameters,
                Thread { start_angle: if block.has(Role::StartAngle) { thread.start_angle } else { 0.0 }, ..thread },
                1,
            ),
        });
        Ok(())
    }

    /// Repeats the last thread to a new end.
    pub(super) fn thread_again(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let Some(mut last) = self.lathe.threading.clone() else { return Ok(()) };
        last.end = new_end(&self.aim(&block.axes, MoveKind::Line), last.end);
        if last.end.x == self.position[Z] || last.end.y == self.position[X] {
            return Err(error(
                DiagnosticCode::BadCycle,
                "this repeats the threading cycle, and its end is level with its start",
            )
            .hint("end the cycle with G00 or G80"));
        }
        if block.has(Role::Feed) {
            last.screw.thread.lead = self.thread(G::Threading, block)?.lead;
        }
        self.cut_thread(last);
        Ok(())
    }

    fn cut_thread(&mut self, cycle: ThreadingCycle) {
        // Pass n goes to the first cut times the root of n. With no least cut, the quotient is infinite.
        let roughing = (cycle.height / cycle.first_cut).powi(2).min(cycle.height / cycle.min_cut);
        let passes = roughing + f64::from(cycle.finishing_passes);
        self.lathe.threading = Some(cycle.clone());
        self.emit_cycle(LatheCycleKind::Threading(cycle), passes);
    }
}
