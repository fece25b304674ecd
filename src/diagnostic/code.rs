//! The codes that identify each kind of diagnostic.
//!
//! Users' scripts depend on the strings, so a string never changes. `docs/messages.md` lists them all, and a test
//! checks that list against this file.

/// Declares `DiagnosticCode` and its `name` method from one list of variants and strings.
macro_rules! diagnostic_codes {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)+) => {
        /// The kind of a diagnostic.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum DiagnosticCode { $($(#[$doc])* $variant),+ }

        impl DiagnosticCode {
            /// The string that users see, as in `error[bad-arc]`.
            pub fn name(self) -> &'static str {
                match self { $(DiagnosticCode::$variant => $name),+ }
            }
        }
    };
}

diagnostic_codes! {
    // Drawings and jobs.

    /// The file is not a DXF drawing: it is a DWG, a PDF, empty or something else.
    NotDxf = "not-dxf",
    /// A DXF group code or its value is missing.
    BadDrawing = "bad-drawing",
    /// The drawing ends early.
    Truncated = "truncated",
    /// An entity on a chosen layer cannot be read.
    BadEntity = "bad-entity",
    /// An INSERT names a DXF block that the drawing lacks, or a program refers to an N number that it lacks.
    MissingBlock = "missing-block",
    /// The drawing's unit is assumed or unusual, or gives an unlikely size.
    DrawingUnits = "drawing-units",
    /// Entities lie at several heights.
    NotFlat = "not-flat",
    /// Paper space is cut, because model space is empty.
    PaperSpace = "paper-space",
    /// No layer matches the given name.
    NoSuchLayer = "no-such-layer",
    /// The listed layers are not cut.
    LayersIgnored = "layers-ignored",
    /// The listed entities are not cut.
    LeftOut = "left-out",
    /// Overlapping entities are cut only once.
    Duplicate = "duplicate",
    /// Small gaps between entities were closed.
    GapClosed = "gap-closed",
    /// Nothing in the drawing suits the operation.
    NothingToCut = "nothing-to-cut",
    /// Values in the job contradict each other.
    BadJob = "bad-job",
    /// A value in the job is probably a mistake, such as a very slow speed or feed.
    DoubtfulJob = "doubtful-job",
    /// An offset or a pocket needs a closed contour.
    OpenContour = "open-contour",
    /// The tool is too large to enter a contour.
    ToolTooLarge = "tool-too-large",
    /// A contour's offset cannot be calculated, or leaves part of a pocket's floor uncut.
    NoOffset = "no-offset",
    /// A slot, a neck or a recess is too narrow for the tool, and is left uncut.
    TooNarrow = "too-narrow",
    /// No lead-in or lead-out fits in the waste, or a plasma operation has no lead-in.
    NoLead = "no-lead",
    /// The order of the ADTLAYER layers, which set the cutting order for Adtech, frees a part before its holes are cut.
    OutlineFirst = "outline-first",
    /// The drawn section cannot be turned on a lathe.
    BadSection = "bad-section",
    /// The tool would cut into the part, because of an offset or cutter compensation.
    Gouge = "gouge",
    /// Parts touch, so they stay joined; or holes or pockets overlap, so they are cut as one.
    SharedEdge = "shared-edge",
    /// A pass would cut deeper than its step-down.
    Overload = "overload",
    /// A piece would be cut after it came free, or its tabs would not hold it.
    LoosePart = "loose-part",
    /// A contour might be cut on the wrong side, or is the border of a drawing sheet.
    DoubtfulSide = "doubtful-side",
    /// A template has a mistake.
    Template = "template",

    // Programs.

    /// The file is a drawing, not a program.
    NotAProgram = "not-a-program",
    /// The file contains no program.
    Empty = "empty",
    /// The block cannot be read.
    Syntax = "syntax",
    /// Text was taken as a comment although a control might read it as code, or a bracket is unmatched.
    StrayText = "stray-text",
    /// A likely typo: a number contains a space or an exponent, or a comment after `;` looks like a block.
    LikelyTypo = "slip",
    /// A full-width or typographic character was read as the plain character that the control needs.
    LookAlike = "look-alike",
    /// The control's manual neither describes this form nor forbids it.
    NotInManual = "unlisted",
    /// The line is longer than the control can read.
    LongLine = "long-line",
    /// The control has no such code.
    UnknownCode = "unknown-code",
    /// The control has this code or function, but ncport cannot run it.
    Unsupported = "unsupported",
    /// Neither the dialect nor the machine file says what this M code does.
    UnknownMCode = "unknown-m-code",
    /// Two codes cannot be in the same block, or in the same program.
    ConflictingCodes = "conflicting-codes",
    /// The block has several M codes, and the control accepts only one.
    ManyMCodes = "many-m-codes",
    /// A value is given twice.
    DoubledWord = "doubled-word",
    /// No code in the block uses this word.
    UnusedWord = "unused-word",
    /// A code lacks a word that it needs.
    MissingWord = "missing-word",
    /// A value is out of range.
    BadWord = "bad-word",
    /// A length has no decimal point, so it may be read 1000 times too small.
    NoDecimalPoint = "no-decimal-point",
    /// The program selects no unit.
    NoUnits = "no-units",
    /// The control counts dwells in milliseconds, but this one looks like seconds.
    DwellUnit = "dwell-unit",
    /// An axis word has no motion code.
    NoMotionMode = "no-motion-mode",
    /// The control does not act on this block.
    IgnoredBlock = "ignored-block",
    /// A cut has no feed.
    NoFeed = "no-feed",
    /// An arc misses its end point, or cannot be made.
    BadArc = "bad-arc",
    /// The control might not be able to cut a helix.
    Helix = "helix",
    /// A chamfer, a rounded corner or an angle does not fit.
    BadCorner = "bad-corner",
    /// A cycle's values, or the state of the spindle, do not suit the cycle.
    BadCycle = "bad-cycle",
    /// The cycle cannot cut this profile.
    BadProfile = "bad-profile",
    /// The block is not allowed while cutter compensation starts, runs or ends.
    Compensation = "compensation",
    /// Cutter compensation is still on at a tool change or at the end.
    CompensationLeftOn = "compensation-left-on",
    /// There are too many blocks between two compensated moves.
    LookAhead = "look-ahead",
    /// The move to the reference point passes through the part.
    HomeThroughPart = "home-through-part",
    /// G29 has no earlier G28.
    ReturnWithoutHome = "no-way-back",
    /// G27 misses the reference point.
    NotAtHome = "not-at-home",
    /// A move exceeds the machine's travel, or violates a stored stroke limit (G22).
    Travel = "travel",
    /// A move has a feed, but runs at rapid because G01 is missing.
    RapidWithFeed = "rapid-with-feed",
    /// A rapid moves sideways at the depth where the tool was cutting.
    RapidAtDepth = "rapid-at-depth",
    /// A cut is made with the spindle stopped.
    SpindleStopped = "spindle-stopped",
    /// The spindle speed is outside the machine's range.
    SpindleRange = "spindle-range",
    /// The feed is above the machine's maximum.
    TooFast = "too-fast",
    /// A feed per revolution looks like a feed per minute.
    FeedMode = "feed-mode",
    /// Constant surface speed is used without a spindle speed cap.
    NoSpeedCap = "no-speed-cap",
    /// A thread is cut at constant surface speed.
    ThreadSpeed = "thread-speed",
    /// The variable does not exist, or cannot be set.
    BadVariable = "bad-variable",
    /// An expression cannot be evaluated.
    BadExpression = "bad-expression",
    /// The path depends on a probe, an input or a variable that was never set.
    UnknownValue = "unknown-value",
    /// A loop, a branch or a modal call has no matching start or end.
    Unmatched = "unmatched",
    /// A subprogram is not found.
    MissingProgram = "missing-program",
    /// Calls are nested more deeply than the control allows.
    TooDeep = "too-deep",
    /// Nothing in the loop changes its condition.
    EndlessLoop = "endless-loop",
    /// The program raises an alarm of its own.
    Alarm = "alarm",
    /// A program has no end, or a subprogram has no return.
    MissingEnd = "missing-end",
    /// The run does not reach these blocks or programs. Errors that are found in them also get this code.
    NeverRuns = "never-runs",
    /// The program starts again at its end, and only one pass was run.
    Repeats = "repeats",
    /// The control has no block skip, so it always runs a block that starts with `/`.
    BlockSkip = "block-skip",
    /// The sender must pause for M6.
    ManualToolChange = "manual-tool-change",
    /// A code that acts outside the program is reported, but not executed.
    NotExecuted = "not-carried-out",

    // Simulating, retargeting, sending and settings.

    /// The tool, its shank or its holder hits the stock or a fixture, or the tool cuts deeper than its flutes.
    Collision = "collision",
    /// `simulate` cannot model these moves, or had to assume a tool's shape.
    NotSimulated = "not-simulated",
    /// The proof or the comparison found a difference.
    Differs = "differs",
    /// The target control cannot do this.
    CannotPort = "cannot-carry",
    /// A tool's length or radius is needed, and is not known.
    UnknownSize = "unknown-size",
    /// A move depends on where the tool starts.
    AssumedStart = "assumed-start",
    /// Two programs match only in the modes that the control starts with.
    AssumedMode = "assumed-mode",
    /// Calls, loops or variables could not be kept, so they are evaluated with their current values.
    ValuesFrozen = "frozen",
    /// The program leaves the target in a different state than the source.
    SideEffect = "side-effect",
    /// The program jumps or calls, so it cannot be drip-fed.
    CannotDrip = "cannot-drip",
    /// The state at that line cannot be restored, or only in part; or the work zero may have moved since the job
    /// stopped.
    CannotRestart = "cannot-restart",
    /// The restart skips to the next tool change, or approaches from an earlier line.
    RestartMoved = "restart-moved",
    /// Characters in comments were replaced.
    CharacterSet = "character-set",
    /// The controller reported an error, an alarm or a reset.
    Controller = "controller",
    /// The serial or network port cannot be opened, was lost or stopped responding, or a received program is damaged.
    Link = "link",
    /// The operator stopped the job or the transfer.
    Aborted = "aborted",
    /// Names the dialect that was detected, or that would read the program. As an error, it says that several
    /// dialects fit equally well but would move differently.
    Detected = "detected",
    /// The name is neither a dialect nor a dialect's folder.
    NoSuchDialect = "no-such-dialect",
    /// A job, machine or dialect file has a mistake.
    Settings = "settings",
    /// The arguments contradict each other.
    Usage = "usage",
    /// A file cannot be read or written.
    File = "file",
    /// An input exceeds one of ncport's limits.
    Limit = "limit",
}
