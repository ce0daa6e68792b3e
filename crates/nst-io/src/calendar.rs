//! Days of the calendar, which both text cells and numbered dates need.

/// The Modified Julian Date at the start of a day of the Gregorian calendar.
pub(crate) fn calendar_day(year: i64, month: i64, day: i64) -> Option<f64> {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let before = lengths
        .get(..usize::try_from(month).ok()?)?
        .split_last()
        .filter(|(length, _)| (1..=**length).contains(&day))?
        .1;
    let years = year - 1;
    Some(
        (365 * years + years / 4 - years / 100 + years / 400 + before.iter().sum::<i64>() + day - 678_576)
            as f64,
    )
}
