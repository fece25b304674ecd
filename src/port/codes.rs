//! Finds the target's code for each of the source's, by its meaning.

use crate::dialect::{Code, CodeTable, Dialect, G, M, Meaning};

/// The source's own number is kept where it means the same on the target.
fn counterpart<T>(code: Code, codes: &CodeTable<T>, same: impl Fn(&Meaning<T>) -> bool) -> Option<Code>
where
    T: serde::de::DeserializeOwned + Copy + PartialEq,
{
    if codes.get(code).is_some_and(&same) { Some(code) } else { codes.find_by(same) }
}

#[inline]
pub fn g_code(code: Code, ours: &Meaning<G>, target: &Dialect) -> Option<Code> {
    // With no cycle to cancel, G80 would only end the motion mode. G49 would undo a length that was probed by hand.
    // Where a code chooses, X is written as a diameter.
    let is_harmful = match ours.kind {
        G::CancelCycle => !target.g.iter().any(|(_, theirs)| theirs.kind.hole_kind().is_some()),
        G::Radii => true,
        G::LengthOff => target.parameters.zeroed_tools,
        _ => false,
    };
    if is_harmful {
        return None;
    }
    // A probe that may miss is the same move, whether its code is modal or not.
    let may_miss = |meaning: &Meaning<G>| {
        meaning.kind == G::Probe
            || (meaning.kind == G::ModalProbe && meaning.has_argument("may_miss") && !meaning.has_argument("away"))
    };
    if may_miss(ours) {
        return counterpart(code, &target.g, may_miss);
    }
    let same_purpose = |theirs: &Meaning<G>| ours.kind != G::NoEffect || theirs.purpose == ours.purpose;
    counterpart(code, &target.g, |theirs| {
        let same_kind =
            theirs.arguments == ours.arguments || (ours.kind == G::WorkOffset && theirs.number() == ours.number());
        theirs.kind == ours.kind && same_kind && same_purpose(theirs)
    })
}

/// `None` also for a code whose meaning nobody has given, unless both are one control.
pub fn m_code(code: Code, ours: Option<&Meaning<M>>, target: &Dialect, same_control: bool) -> Option<Code> {
    let Some(ours) = ours.filter(|ours| ours.kind != M::Auxiliary || ours.purpose.is_some()) else {
        return (same_control && target.m.get(code) == ours).then_some(code);
    };
    match ours.kind {
        M::NoEffect | M::External | M::Seek | M::Ask | M::SaveModes | M::RestoreModes | M::TapHand => {
            (same_control && target.m.get(code) == Some(ours)).then_some(code)
        }
        _ => counterpart(code, &target.m, |theirs| theirs.kind == ours.kind && theirs.purpose == ours.purpose),
    }
}
