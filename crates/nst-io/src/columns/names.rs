//! What columns are usually called.

use nst_gp::Quantity;

/// Names in tiers: one in an earlier tier beats any in a later, and two in one tier are ambiguous.
pub(super) type Tiers = &'static [&'static [&'static str]];

pub(super) const ID: Tiers = &[
    &[
        "objectid", "objid", "oid", "masterid", "starid", "targetid", "quasarid", "qsoid", "dbid", "lcid",
        "ps1objid", "asassnid",
    ],
    &["diaobjectid"],
    &["id"],
    &["sourceid", "srcid", "ticid", "kepid"],
    &[
        "name",
        "objectname",
        "objname",
        "sourcename",
        "targetname",
        "object",
        "obj",
        "target",
        "star",
        "quasar",
        "qso",
    ],
];
pub(super) const TIME: Tiers = &[
    &["mjd"],
    &["mjdobs", "obsmjd", "midpointmjdtai", "midpointtai", "expmidptmjd", "observationstartmjd"],
    &["hmjd", "mhjd", "bmjd", "mbjd"],
    &["bjd", "bjdtdb", "btjd", "bkjd"],
    &["hjd"],
    &["jd", "obsjd", "juliandate", "modifiedjuliandate"],
    &["time", "t", "times", "obstime", "days", "day"],
    &["epoch", "timestamp", "datetime", "date", "dateobs", "obsdate", "utdate", "utc"],
    &["year", "years", "seconds"],
];
pub(super) const VALUE: Tiers =
    &[&["mag", "magnitude", "mags"], &["flux"], &["value", "val", "rate", "brightness"], &["m"]];
pub(super) const ERROR: Tiers = &[&[
    "error",
    "err",
    "errors",
    "uncertainty",
    "unc",
    "sigma",
    "sig",
    "e",
    "merr",
    "dm",
    "dy",
    "yerr",
    "std",
    "stderr",
]];
pub(super) const BAND: Tiers = &[
    &["band", "bandname", "passband", "bandpass"],
    &["filter", "filtercode", "filtername", "photfilter", "filt", "flt"],
    &["filterid", "fid"],
];
pub(super) const POSITION: [Tiers; 2] = [
    &[&["ra"], &["objra", "radeg", "raj2000", "coordra"]],
    &[&["dec"], &["objdec", "decl", "dedeg", "decdeg", "dej2000", "coorddec"]],
];
pub(super) const REDSHIFT: Tiers = &[&["redshift"], &["zspec", "specz", "zsys", "zbest"], &["z"]];

const BANDS: [&str; 19] =
    ["u", "g", "r", "i", "z", "y", "b", "v", "j", "h", "k", "ks", "w1", "w2", "bp", "rp", "nuv", "fuv", "ic"];
const ERROR_WORDS: [&str; 11] =
    ["err", "error", "errs", "errors", "unc", "uncertainty", "sigma", "sig", "std", "e", "d"];

/// A column's name without its unit, the name of the list it is in, its case or its punctuation; the unit;
/// and the offset in a name such as `HJD-2450000`.
pub(super) fn normalise(name: &str) -> (String, &str, f64) {
    let (stem, unit) = name.split_once(['(', '[']).filter(|(stem, _)| !stem.is_empty()).unwrap_or((name, ""));
    let offset = stem.split_once('-').and_then(|(stem, days)| {
        Some((stem, days.trim().parse().ok().filter(|&days: &f64| (2.3e6..2.6e6).contains(&days))?))
    });
    let (stem, offset) = offset.unwrap_or((stem, 0.0));
    let leaf = stem.trim_end_matches('.').rsplit('.').next().unwrap_or(stem);
    (
        leaf.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect(),
        unit.trim_end_matches([')', ']', ' ']),
        offset,
    )
}

/// Whether `error` is named as the error of `value`: `mag_err`, `e_mag`, `dmag`, `magerr_g`, `g_err` for `g_mag`.
pub(super) fn is_error_of(error: &str, value: &str) -> bool {
    let marks = |stem: &str| {
        (0..=stem.len()).filter_map(|cut| stem.split_at_checked(cut)).any(|(head, tail)| {
            error
                .strip_prefix(head)
                .and_then(|rest| rest.strip_suffix(tail))
                .is_some_and(|mark| ERROR_WORDS.contains(&mark))
        })
    };
    let band_alone = band_of(value).is_some_and(|band| error.len() > band.len() + 1 && marks(band));
    !value.is_empty() && (marks(value) || marks(&value.replace("magnitude", "mag")) || band_alone)
}

pub(super) fn sounds_like_error(name: &str) -> bool {
    ["err", "unc", "sigma"].iter().any(|word| name.contains(word))
}

/// The band that a value's name carries: `V`, `mag_g`, `rmag`, `flux_i`.
pub(super) fn band_of(name: &str) -> Option<&str> {
    let bare = ["magnitude", "mag", "flux", "val"]
        .iter()
        .find_map(|word| name.strip_prefix(word).or_else(|| name.strip_suffix(word)));
    Some(bare.unwrap_or(name)).filter(|band| BANDS.contains(band))
}

pub(super) fn quantity(name: &str, unit: &str) -> Quantity {
    match () {
        () if name.contains("flux") || name == "rate" || unit.contains("Jy") => Quantity::Flux,
        () if name.contains("mag") || unit.contains("mag") || name == "m" => Quantity::Magnitude,
        () => Quantity::Unknown,
    }
}

/// Whether a word is a usual name for a column, which helps to tell a header from a title.
pub(crate) fn is_known_name(name: &str) -> bool {
    let name = normalise(name).0;
    let listed = [ID, TIME, VALUE, ERROR, BAND, REDSHIFT]
        .into_iter()
        .flatten()
        .any(|tier| tier.contains(&name.as_str()));
    listed || name.len() <= 18 && (name.contains("mag") || name.contains("flux") || name.ends_with("err"))
}
