//! Assertions on numbers and text that show the actual value when they fail.

/// Asserts that two lists have the same length, and that each pair of numbers differs by at most `tolerance`.
#[track_caller]
pub fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let all_are_near = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(actual.len() == expected.len() && all_are_near, "{actual:?} is not within {tolerance} of {expected:?}");
}

#[track_caller]
pub fn assert_contains(text: &str, expected_text: &str) {
    assert!(text.contains(expected_text), "`{expected_text}` is missing from:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, unwanted_text: &str) {
    assert!(!text.contains(unwanted_text), "`{unwanted_text}` should not be in:\n{text}");
}
