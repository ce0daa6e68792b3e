//! What each survey calls its columns, and what its flags and offsets mean.
//!
//! Names are lower case, without punctuation or units. Whatever a convention leaves out is detected as for any table.

mod surveys;

use nst_gp::Quantity;
pub(super) use surveys::CONVENTIONS;

/// Which values of a quality column mark a good row. A null always does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Good {
    /// Zero or false.
    Clear,
    /// Anything but zero or false.
    Set,
    /// These words, alone or in a list with commas.
    Words(&'static [&'static str]),
    /// Any but these words.
    Except(&'static [&'static str]),
    /// A number with none of these bits.
    Without(u64),
    /// A number above this.
    Above(f64),
    /// A letter for each band, of which the one at `place` is not among `bad`. Leading zeros may have been lost.
    Letter { place: usize, width: usize, bad: &'static str },
}

/// The columns of one band, in a table that has several side by side.
pub(super) struct Beside {
    pub(super) band: &'static str,
    /// Time, value and error. With no time, it is found as in any table.
    pub(super) columns: [&'static str; 3],
    /// The same brightness as a magnitude, which has no error of its own.
    pub(super) magnitude: &'static str,
    pub(super) quality: &'static [(&'static str, Good)],
}

pub(super) struct Convention {
    pub(super) survey: &'static str,
    /// The table is this survey's if it has all of these columns.
    pub(super) signature: &'static [&'static str],
    /// …if its file's name begins with this,
    pub(super) file_prefix: &'static str,
    /// …and if its keyword TELESCOP does.
    pub(super) telescope: &'static str,
    pub(super) id: &'static [&'static str],
    /// Columns that are named like an object's id, and are not.
    pub(super) not_id: &'static [&'static str],
    /// Whether observers type the ids, in any case.
    pub(super) ids_have_no_case: bool,
    /// The time that marks a row as the end of one object.
    pub(super) divider: Option<f64>,
    pub(super) time: &'static [&'static str],
    /// Days added to the times, unless the file states its own origin.
    pub(super) time_offset: f64,
    /// A column `time` that holds no dates is in seconds, from this day.
    pub(super) seconds_from: Option<f64>,
    /// Pairs of value and error, best first.
    pub(super) values: &'static [[&'static str; 2]],
    /// An error for the rows whose own is missing.
    pub(super) spare_error: &'static str,
    /// Whether a value with no error is an upper limit.
    pub(super) bare_is_limit: bool,
    pub(super) beside: &'static [Beside],
    pub(super) quantity: Quantity,
    pub(super) band: &'static [&'static str],
    /// The names of numbered bands.
    pub(super) band_names: &'static [(&'static str, &'static str)],
    /// Columns whose values, taken together, each have a zero point of their own.
    pub(super) baseline: &'static [&'static str],
    pub(super) quality: &'static [(&'static str, Good)],
    /// Flags that count only for one value: that value, the flag, and what is good.
    pub(super) own_quality: &'static [(&'static str, &'static str, Good)],
    /// Whether a value `x` is bad where `x_flag` is set.
    pub(super) has_own_flags: bool,
    /// Values that mean "no data", beside the nines that are dropped from any magnitude.
    pub(super) fills: &'static [f64],
    /// A column with each row's zero point, by which fluxes become microjanskys.
    pub(super) zero_point: &'static str,
    /// Whether a point may be given several times, as alerts repeat an object's history.
    pub(super) repeats: bool,
    /// The names to give a table with no header and exactly this many columns.
    pub(super) unnamed: &'static [&'static str],
}

pub(super) const ANY: Convention = Convention {
    survey: "",
    signature: &[],
    file_prefix: "",
    telescope: "",
    id: &[],
    not_id: &[],
    ids_have_no_case: false,
    divider: None,
    time: &[],
    time_offset: 0.0,
    seconds_from: None,
    values: &[],
    spare_error: "",
    bare_is_limit: false,
    beside: &[],
    quantity: Quantity::Unknown,
    band: &[],
    band_names: &[],
    baseline: &[],
    quality: &[],
    own_quality: &[],
    has_own_flags: false,
    fills: &[],
    zero_point: "",
    repeats: false,
    unnamed: &[],
};
