//! Reads a long program's blocks on a second thread, while the first runs them.
//!
//! It is the same lexer on the same text, so nothing but the time depends on it.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use crate::diagnostic::Fault;
use crate::dialect::Syntax;
use crate::gcode::{RawBlock, read_block};

/// A shorter text is read before a thread would have paid for itself.
const SHORTEST_TEXT: usize = 1 << 18;
const BLOCKS_IN_A_BATCH: usize = 1024;
const BATCHES_AHEAD: usize = 4;

#[derive(Default)]
struct Read {
    block: RawBlock,
    next: usize,
    fault: Option<Fault>,
}

pub struct Ahead {
    full: Receiver<Vec<Read>>,
    /// Batches go back, so that their blocks need no allocation.
    spent: Sender<Vec<Read>>,
    batch: Vec<Read>,
    taken: usize,
    /// Where the next block of the batch starts.
    at: usize,
}

/// Ends when the text does, or when nobody takes its blocks any more.
fn read_all(text: &[u8], syntax: &Syntax, full: &SyncSender<Vec<Read>>, spent: &Receiver<Vec<Read>>) {
    let mut at = 0;
    while at < text.len() {
        let (mut batch, mut count) = (spent.try_recv().unwrap_or_default(), 0);
        batch.resize_with(BLOCKS_IN_A_BATCH, Read::default);
        while count < batch.len() && at < text.len() {
            let read = &mut batch[count];
            let (next, outcome) = read_block(text, at, syntax, &mut read.block);
            read.next = next;
            read.fault = outcome.err();
            at = next;
            count += 1;
        }
        batch.truncate(count);
        if full.send(batch).is_err() {
            return;
        }
    }
}

impl Ahead {
    pub fn start(text: &Arc<Vec<u8>>, syntax: &Syntax) -> Option<Ahead> {
        if text.len() < SHORTEST_TEXT || std::thread::available_parallelism().ok()?.get() < 2 {
            return None;
        }
        let ((send_full, full), (spent, take_spent)) = (sync_channel(BATCHES_AHEAD), channel());
        let (text, syntax) = (text.clone(), syntax.clone());
        std::thread::Builder::new().spawn(move || read_all(&text, &syntax, &send_full, &take_spent)).ok()?;
        Some(Ahead { full, spent, batch: Vec::new(), taken: 0, at: 0 })
    }

    /// Does what `read_block` does, for a block that lies at or behind the last one taken.
    #[inline]
    pub fn take(&mut self, at: usize, block: &mut RawBlock) -> Option<(usize, Result<(), Fault>)> {
        while self.at <= at {
            if self.taken == self.batch.len() {
                _ = self.spent.send(std::mem::replace(&mut self.batch, self.full.recv().ok()?));
                self.taken = 0;
            }
            let read = self.batch.get_mut(self.taken)?;
            self.taken += 1;
            if std::mem::replace(&mut self.at, read.next) == at {
                std::mem::swap(block, &mut read.block);
                return Some((read.next, read.fault.take().map_or(Ok(()), Err)));
            }
        }
        None
    }
}
