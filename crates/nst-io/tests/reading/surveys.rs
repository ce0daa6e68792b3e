//! What surveys and archives mean by their columns, on tables small enough to check by eye.

use std::fs;

use nst_io::{Dataset, ReadOptions};

use crate::{assert_warns, contents, curves, read};

fn values(dataset: &Dataset) -> Vec<Vec<f64>> {
    curves(dataset).iter().map(|curve| curve.data.value().to_vec()).collect()
}

fn read_folder(files: &[(&str, &str)]) -> Dataset {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Dataset::read(&[folder.path()], &ReadOptions::default()).unwrap()
}

#[test]
fn a_time_that_empties_after_the_sample_gives_way() {
    let row =
        |k: usize| format!("{},{},12,0.1\n", if k < 1500 { format!("{k}.003") } else { String::new() }, k);
    let dataset = read("HJD,JD,mag,err\n".to_owned() + &(1..=3000).map(row).collect::<String>());
    assert_eq!((contents(&dataset), curves(&dataset)[0].data.time()[0]), ("file/ 3000".into(), 1.0));
}

#[test]
fn ztf_alerts_are_signed_fluxes_that_count_once() {
    let alerts =
        "objectId,jd,fid,magpsf,sigmapsf,isdiffpos\na,1,1,18.9,0.1,t\na,2,1,18.9,0.1,f\na,2,1,18.9,0.1,f\n";
    let dataset = read(alerts);
    let [bright, faint] = values(&dataset)[0][..] else { panic!("{}", contents(&dataset)) };
    assert!((bright - 100.0).abs() < 1e-9 && faint == -bright);
    assert_eq!(dataset.rows_dropped().get("repeated"), 1);
}

#[test]
fn aavso_limits_and_discrepant_estimates_go() {
    let text = "JD,Magnitude,Uncertainty,HQuncertainty,Band,Validation Flag,Star Name\n\
                1,<14,,,V,V,OJ 287\n2,13,0.1,,V,T,OJ 287\n3,12,,0.2,V,Z,oj 287\n4,11,0.1,,V,V,OJ 287\n";
    let dataset = read(text);
    assert_eq!(values(&dataset), [[12.0, 11.0]]);
    assert_eq!(curves(&dataset)[0].data.error(), [0.2, 0.1]);
}

#[test]
fn wise_flags_apply_band_by_band() {
    let text = "mjd,w1mpro,w1sigmpro,w2mpro,w2sigmpro,cc_flags,moon_masked,qual_frame\n\
                1,11,0.1,21,0.1,0000,00,10\n2,12,0.1,22,0.1,H000,00,10\n3,13,0.1,23,0.1,0000,01,10\n\
                4,14,0.1,24,null,0000,00,10\n5,15,0.1,25,0.1,0000,00,0\n";
    assert_eq!(values(&read(text)), [vec![11.0, 13.0, 14.0], vec![21.0, 22.0]]);
}

#[test]
fn swift_bat_orbits_count_the_missions_seconds() {
    let text = "# TIME RATE ERROR YEAR DAY MJD TIMEDEL DATA_FLAG\n\
                130118400 0.1 0.01 2005 46 53416 600 0\n130124000 0.2 0.01 2005 46 53416 600 2\n";
    let dataset = read(text);
    assert_eq!(values(&dataset), [[0.1]]);
    assert!((curves(&dataset)[0].data.time()[0] - 53416.0).abs() < 1e-3);
}

#[test]
fn qdp_modes_are_one_curve_and_other_sets_are_not() {
    let set = |title: &str, time: u32| format!("! {title}\n{time} 1 -1 0.5 0.1 -0.1\nNO NO NO NO NO NO\n");
    let file =
        |titles: [&str; 2]| format!("READ TERR 1 2\n{}{}", set(titles[0], 55000), set(titles[1], 55001));
    assert_eq!(values(&read(file(["WT data", "PC data"]))), [[0.5, 0.5]]);
    assert_eq!(values(&read(file(["PC data", "PC upper limits"]))), [[0.5]]);
    assert_eq!(values(&read(file(["PC hard data", "PC soft data"]))), [[0.5], [0.5]]);
}

#[test]
fn snana_text_is_one_object() {
    let text = "SURVEY: DES\nSNID: 1246273\nNOBS: 3\nVARLIST: MJD BAND FIELD FLUXCAL FLUXCALERR PHOTFLAG\n\
                OBS: 56534.2 g C1 12.5 2.0 4096\nOBS: 56535.2 g C1 13.5 2.0 8\nOBS: 56536.2 r C1 14.5 2.0 0\nEND:\n";
    assert_eq!(contents(&read(text)), "file/g 1, file/r 1");
}

#[test]
fn one_curve_in_two_units_is_converted_or_kept_apart() {
    let jansky = ("a.csv", "id,mjd,flux (Jy),err (Jy)\nq,1,2,0.1\n");
    let converted = read_folder(&[jansky, ("b.csv", "id,mjd,flux (mJy),err (mJy)\nq,2,3000,100\n")]);
    assert_eq!(values(&converted), [[2.0, 3.0]]);
    let apart = read_folder(&[jansky, ("b.csv", "id,mjd,mag,err\nq,2,19,0.1\n")]);
    assert_eq!(values(&apart), [[2.0], [19.0]]);
    assert_warns(&apart, "kept apart");
}

#[test]
fn a_folders_name_is_a_column_in_any_format() {
    let text = "mjd,mag,err\n1,19,0.1\n";
    let dataset = read_folder(&[("id=3C%20273/band=g/0.csv", text), ("id=7/band=r/0.csv", text)]);
    assert_eq!(contents(&dataset), "3C 273/g 1, 7/r 1");
}

#[test]
fn a_date_and_a_time_of_day_are_one_time() {
    let dataset = read("date,time,mag,err\n2000-01-01,12:00:00,19,0.1\n2000-01-01,18:00:00,19,0.1\n");
    assert_eq!(curves(&dataset)[0].data.time(), [51544.5, 51544.75]);
}
