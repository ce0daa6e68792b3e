//! What each survey calls its columns, and what its flags and offsets mean. A new survey is a new row.
//!
//! Names are lower case, without punctuation or units. Whatever a row leaves out is detected as for any table.

use nst_gp::Quantity::{self, Flux, Magnitude};

/// Which values of a quality column mark a good row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Good {
    /// Zero or false.
    Clear,
    /// Anything but zero or false.
    Set,
    /// These words, alone or in a list with commas.
    Words(&'static [&'static str]),
}

/// The columns of one band, in a table that has several side by side.
pub(super) struct Series {
    pub(super) band: &'static str,
    /// Time, value and error.
    pub(super) columns: [&'static str; 3],
    pub(super) rejected: &'static str,
}

pub(super) struct Convention {
    pub(super) survey: &'static str,
    /// The table is this survey's if it has all of these columns.
    pub(super) signature: &'static [&'static str],
    /// …and if its file's name begins with this.
    pub(super) file_prefix: &'static str,
    pub(super) id: &'static [&'static str],
    pub(super) time: &'static [&'static str],
    /// Pairs of value and error, best first.
    pub(super) values: &'static [[&'static str; 2]],
    pub(super) series: &'static [Series],
    pub(super) quantity: Quantity,
    pub(super) band: &'static [&'static str],
    /// The names of numbered bands.
    pub(super) band_names: &'static [(&'static str, &'static str)],
    pub(super) quality: &'static [(&'static str, Good)],
    /// A column that is set, or holds a number, where the row is only an upper limit.
    pub(super) upper_limit: &'static [&'static str],
    /// Values that mean "no data", beside the nines that are dropped from any magnitude.
    pub(super) fills: &'static [f64],
    /// Days added to the times, unless the file states its own offset.
    pub(super) time_offset: f64,
    /// A column with each row's zero point, by which fluxes become microjanskys.
    pub(super) zero_point: &'static str,
    /// The names to give a table with no header and exactly this many columns.
    pub(super) unnamed: &'static [&'static str],
}

pub(super) const ANY: Convention = Convention {
    survey: "",
    signature: &[],
    file_prefix: "",
    id: &[],
    time: &[],
    values: &[],
    series: &[],
    quantity: Quantity::Unknown,
    band: &[],
    band_names: &[],
    quality: &[],
    upper_limit: &["isul", "isupperlimit", "upperlimit", "uplim"],
    fills: &[],
    time_offset: 0.0,
    zero_point: "",
    unnamed: &[],
};

const fn series(band: &'static str, columns: [&'static str; 3], rejected: &'static str) -> Series {
    Series { band, columns, rejected }
}

/// Gaia counts days from 2010-01-01.
const GAIA_EPOCH: f64 = 2_455_197.5;
const ZTF_BANDS: &[(&str, &str)] = &[("1", "g"), ("2", "r"), ("3", "i")];

/// The first row whose signature fits is used.
pub(super) const CONVENTIONS: &[Convention] = &[
    Convention {
        survey: "PTF",
        signature: &["obsmjd", "magautocorr"],
        id: &["oid"],
        time: &["obsmjd"],
        values: &[["magautocorr", "magerrauto"]],
        band: &["fid"],
        band_names: &[("1", "g"), ("2", "R")],
        quality: &[("goodflag", Good::Set)],
        ..ANY
    },
    Convention {
        survey: "ZTF forced photometry",
        signature: &["forcediffimflux", "zpdiff"],
        time: &["jd"],
        values: &[["forcediffimflux", "forcediffimfluxunc"]],
        // Status 56 and 57 are remarks on nearby pixels and on the reference catalogue, not failures.
        quality: &[("infobitssci", Good::Clear), ("procstatus", Good::Words(&["0", "56", "57"]))],
        fills: &[-99_999.0],
        zero_point: "zpdiff",
        ..ANY
    },
    Convention {
        survey: "ZTF",
        signature: &["catflags"],
        band_names: ZTF_BANDS,
        quality: &[("catflags", Good::Clear)],
        ..ANY
    },
    Convention {
        survey: "ZTF alerts",
        signature: &["magpsf", "sigmapsf"],
        values: &[["magpsf", "sigmapsf"]],
        band_names: ZTF_BANDS,
        ..ANY
    },
    Convention {
        survey: "CRTS",
        signature: &["mag", "magerr", "blend"],
        id: &["inputid", "masterid", "id"],
        quality: &[("blend", Good::Clear)],
        ..ANY
    },
    Convention {
        survey: "ASAS-SN",
        signature: &["camera", "mag", "flux"],
        quality: &[("quality", Good::Words(&["G"]))],
        ..ANY
    },
    // Its magnitudes are negative where the difference flux is, so only the flux can be used.
    Convention {
        survey: "ATLAS",
        signature: &["ujy", "dujy"],
        values: &[["ujy", "dujy"]],
        quantity: Flux,
        band: &["f"],
        quality: &[("err", Good::Clear)],
        ..ANY
    },
    Convention {
        survey: "Gaia Science Alerts",
        signature: &["averagemag"],
        values: &[["averagemag", ""]],
        ..ANY
    },
    Convention {
        survey: "Gaia",
        signature: &["gobstimes", "gval"],
        series: &[
            series("G", ["gobstimes", "gval", "gvalerr"], ""),
            series("BP", ["bpobstimes", "bpval", "bpvalerr"], ""),
            series("RP", ["rpobstimes", "rpval", "rpvalerr"], ""),
        ],
        quantity: Magnitude,
        time_offset: GAIA_EPOCH,
        ..ANY
    },
    Convention {
        survey: "Gaia",
        signature: &["gtransittime", "gtransitflux"],
        series: &[
            series("G", ["gtransittime", "gtransitflux", "gtransitfluxerror"], "variabilityflaggreject"),
            series("BP", ["bpobstime", "bpflux", "bpfluxerror"], "variabilityflagbpreject"),
            series("RP", ["rpobstime", "rpflux", "rpfluxerror"], "variabilityflagrpreject"),
        ],
        quality: &[("rejectedbyphotometry", Good::Clear)],
        time_offset: GAIA_EPOCH,
        ..ANY
    },
    Convention {
        survey: "Gaia",
        signature: &["transitid", "time", "flux", "fluxerror"],
        values: &[["flux", "fluxerror"]],
        quality: &[("rejectedbyphotometry", Good::Clear), ("rejectedbyvariability", Good::Clear)],
        time_offset: GAIA_EPOCH,
        ..ANY
    },
    Convention {
        survey: "SDSS Stripe 82",
        signature: &["mjdu", "u", "uerr", "mjdz", "z", "zerr"],
        series: &[
            series("u", ["mjdu", "u", "uerr"], ""),
            series("g", ["mjdg", "g", "gerr"], ""),
            series("r", ["mjdr", "r", "rerr"], ""),
            series("i", ["mjdi", "i", "ierr"], ""),
            series("z", ["mjdz", "z", "zerr"], ""),
        ],
        quantity: Magnitude,
        fills: &[-99.99],
        unnamed: &[
            "mjd_u", "u", "u_err", "mjd_g", "g", "g_err", "mjd_r", "r", "r_err", "mjd_i", "i", "i_err",
            "mjd_z", "z", "z_err", "ra", "dec",
        ],
        ..ANY
    },
    Convention {
        survey: "MACHO",
        signature: &["time", "v", "verr", "r", "rerr"],
        quantity: Magnitude,
        fills: &[-99.0],
        ..ANY
    },
    Convention {
        survey: "Kepler or TESS",
        signature: &["time", "sapflux"],
        values: &[
            ["pdcsapflux", "pdcsapfluxerr"],
            ["kspsapflux", "kspsapfluxerr"],
            ["sapflux", "sapfluxerr"],
        ],
        quality: &[("sapquality", Good::Clear), ("quality", Good::Clear)],
        ..ANY
    },
    Convention {
        survey: "Rubin",
        signature: &["psfflux", "psffluxerr", "band"],
        id: &["objectid", "diaobjectid"],
        values: &[["psfflux", "psffluxerr"]],
        quality: &[
            ("psffluxflag", Good::Clear),
            ("invalidpsfflag", Good::Clear),
            ("pixelflagsbad", Good::Clear),
            ("pixelflagssaturatedcenter", Good::Clear),
        ],
        ..ANY
    },
    Convention {
        survey: "Rubin",
        signature: &["midpointtai", "psflux"],
        values: &[["psflux", "psfluxerr"]],
        ..ANY
    },
    // Its times are HJD − 2450000 in some releases and HJD in others, so they are left as they are.
    Convention {
        survey: "OGLE",
        signature: &["time", "value", "error"],
        file_prefix: "ogle",
        quantity: Magnitude,
        ..ANY
    },
];
