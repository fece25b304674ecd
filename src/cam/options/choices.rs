//! The enums that are the values of options, with the names that users write for them.

use serde::{Deserialize, Serialize};

/// An enum whose variants are written by name in job files and flags.
pub trait NamedChoice {
    /// The names of the variants, in order.
    const NAMES: &'static [&'static str];
}

/// Declares enums together with the name of each variant.
macro_rules! choice_enums {
    ($(
        $(#[$enum_attribute:meta])*
        pub enum $enum:ident { $($(#[$variant_attribute:meta])* $variant:ident = $name:literal,)+ }
    )+) => {$(
        $(#[$enum_attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
        pub enum $enum { $($(#[$variant_attribute])* #[serde(rename = $name)] $variant,)+ }

        impl NamedChoice for $enum {
            const NAMES: &'static [&'static str] = &[$($name),+];
        }

        impl $enum {
            /// Every variant, in order.
            pub const ALL: &'static [$enum] = &[$($enum::$variant),+];

            /// Returns the name that users write in job files and flags.
            pub const fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl std::str::FromStr for $enum {
            type Err = String;

            fn from_str(text: &str) -> Result<$enum, String> {
                let choice = Self::ALL.iter().find(|choice| choice.name() == text);
                choice.copied().ok_or_else(|| format!("use one of {}", Self::NAMES.join(", ")))
            }
        }
    )+};
}

choice_enums! {
    /// What an operation does. Each kind has a module in `cam::operations`.
    pub enum OperationKind {
        Profile = "profile",
        Pocket = "pocket",
        Drill = "drill",
        Laser = "laser",
        Plasma = "plasma",
        Turn = "turn",
        Face = "face",
        Groove = "groove",
        Thread = "thread",
        Part = "part",
    }

    /// The kind of machine that a starter job or the web UI's form is for.
    #[derive(Default)]
    pub enum Process {
        #[default]
        Mill = "mill",
        Laser = "laser",
        Plasma = "plasma",
        Lathe = "lathe",
    }

    /// What an operation that offsets its contours does with an open contour, which has no inside or outside.
    pub enum OpenContours {
        Refuse = "refuse",
        /// Cut the contour with the tool's centre on the line.
        On = "on",
        Skip = "skip",
    }

    /// The side of a contour on which the tool runs. On a lathe, `Inside` is the bore and all others are the outside.
    pub enum CutSide {
        /// The tool's centre follows the line.
        On = "on",
        Outside = "outside",
        Inside = "inside",
        /// Outside parts and inside holes.
        Auto = "auto",
    }

    /// The direction of travel along a wall, for a spindle that turns clockwise.
    pub enum CutDirection {
        Climb = "climb",
        Conventional = "conventional",
    }

    /// Who offsets the path by the tool's radius.
    pub enum CompensationMode {
        /// ncport writes the path of the tool's centre.
        Path = "path",
        /// ncport writes the part's edge, and the control offsets it with G41 or G42.
        Control = "control",
    }

    /// The coolant of an operation.
    pub enum CoolantMode {
        Off = "off",
        Flood = "flood",
        Mist = "mist",
    }

    /// The point of the drawing that becomes X0 Y0.
    pub enum OriginPoint {
        /// The drawing's own origin.
        Drawn = "drawn",
        LowerLeft = "lower-left",
        LowerRight = "lower-right",
        UpperLeft = "upper-left",
        UpperRight = "upper-right",
        Center = "center",
    }

    /// The coordinate that mirroring negates.
    pub enum MirrorAxis {
        X = "x",
        Y = "y",
    }
}

impl OperationKind {
    /// Returns the default name of an operation of this kind, which appears in the program's comments.
    pub fn title(self) -> &'static str {
        match self {
            Self::Profile => "Profile",
            Self::Pocket => "Pocket",
            Self::Drill => "Drill",
            Self::Laser => "Laser",
            Self::Plasma => "Plasma",
            Self::Turn => "Turn",
            Self::Face => "Face",
            Self::Groove => "Groove",
            Self::Thread => "Thread",
            Self::Part => "Part",
        }
    }

    /// Returns the kinds of machine that can do this operation.
    pub fn processes(self) -> &'static [Process] {
        match self {
            Self::Profile | Self::Pocket => &[Process::Mill],
            Self::Drill => &[Process::Mill, Process::Lathe],
            Self::Laser => &[Process::Laser],
            Self::Plasma => &[Process::Plasma],
            Self::Turn | Self::Face | Self::Groove | Self::Thread | Self::Part => &[Process::Lathe],
        }
    }

    /// Returns whether a lathe's control can run this operation.
    pub fn runs_on_lathe(self) -> bool {
        self.processes().contains(&Process::Lathe)
    }

    /// Returns whether this operation cuts with a laser or a plasma torch, and so has no tool to change.
    pub fn is_beam(self) -> bool {
        self.processes().iter().all(|process| process.is_beam())
    }
}

impl Process {
    /// Returns whether this kind of machine cuts with a laser or a plasma torch.
    pub fn is_beam(self) -> bool {
        match self {
            Process::Laser | Process::Plasma => true,
            Process::Mill | Process::Lathe => false,
        }
    }

    /// Returns the operation that this kind of machine most often does.
    pub fn default_operation(self) -> OperationKind {
        match self {
            Process::Mill => OperationKind::Profile,
            Process::Laser => OperationKind::Laser,
            Process::Plasma => OperationKind::Plasma,
            Process::Lathe => OperationKind::Turn,
        }
    }
}
