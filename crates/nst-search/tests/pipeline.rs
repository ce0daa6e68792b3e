//! The pipeline's saving, resuming and cancelling, and the one-call path.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use nst_search::simulate::{Cadence, MockSurvey, Sampling, Simulation};
use nst_search::*;

fn survey(size: usize) -> Vec<Curve> {
    let mocks = MockSurvey::new(Simulation::default(), Sampling::Cadence(Cadence::Ptf), size).unwrap();
    (0..size).map(|index| mocks.curve(index).unwrap()).collect()
}

/// Keeps what is saved, and cancels once `limit` curves are scored.
struct Keeper {
    limit: usize,
    scored: AtomicUsize,
    saves: Mutex<Vec<Batch>>,
}

impl Keeper {
    fn new(limit: usize) -> Self {
        Self { limit, scored: AtomicUsize::new(0), saves: Mutex::default() }
    }
}

impl Supervisor for Keeper {
    fn is_cancelled(&self) -> bool {
        self.scored.load(Relaxed) >= self.limit
    }

    fn advance(&self) {
        self.scored.fetch_add(1, Relaxed);
    }

    fn save(&self, rows: &Batch) -> Result<(), Error> {
        self.saves.lock().unwrap().push(rows.clone());
        Ok(())
    }
}

#[test]
fn a_cancelled_search_saves_every_row_and_resumes_to_the_same_results() {
    let curves = survey(60);
    let pipeline = || Pipeline::new(Settings::paper(), None);
    let whole = pipeline().run(&curves, &Unsupervised).unwrap();

    let first = Keeper::new(20);
    assert!(matches!(pipeline().run(&curves, &first), Err(Error::Cancelled)));
    let mut saved = Batch::default();
    first.saves.into_inner().unwrap().into_iter().for_each(|batch| saved.append(batch));
    assert_eq!(saved.rows.len(), first.scored.into_inner());

    let left = 60 - saved.rows.len();
    let second = Keeper::new(usize::MAX);
    let resumed =
        pipeline().resuming(whole.0.summary.noise_prior.clone(), saved).run(&curves, &second).unwrap();
    assert!(resumed == whole && second.scored.into_inner() == left);
}

#[test]
fn each_slow_curve_is_saved_as_soon_as_it_is_done() {
    struct Slow(Vec<Curve>);
    impl Survey for Slow {
        fn size(&self) -> usize {
            self.0.size()
        }

        fn name(&self, index: usize) -> (&str, &str) {
            self.0.name(index)
        }

        fn curve(&self, index: usize) -> Result<Curve, Error> {
            std::thread::sleep(Duration::from_millis(1050));
            self.0.curve(index)
        }
    }
    let keeper = Keeper::new(usize::MAX);
    let prior = SurveyPrior::everywhere(NoisePrior::paper());
    Pipeline::new(Settings::paper(), None)
        .resuming(prior, Batch::default())
        .rows(&Slow(survey(3)), &keeper)
        .unwrap();
    let sizes: Vec<usize> = keeper.saves.into_inner().unwrap().iter().map(|batch| batch.rows.len()).collect();
    assert_eq!(sizes, [1, 1, 1]);
}

#[test]
fn one_call_cleans_and_scores_as_a_search_does() {
    let data = &survey(1)[0].data;
    let spoilt = |column: &[f64], extra: [f64; 2]| [column, &extra].concat();
    let time = spoilt(data.time(), [55_000.0, f64::NAN]);
    let value = spoilt(data.value(), [-99.0, 19.0]);
    let row = analyze(&time, &value, &spoilt(data.error(), [0.1; 2]), &Settings::default()).unwrap();

    let alone = vec![Curve::new("curve", data.clone())];
    assert_eq!(row, Search::new(&alone, Settings::default(), None).unwrap().score(&alone[0]));
    assert!(row.n_points < data.len() && row.scored.is_some());
    assert!(
        analyze(&time, &value, &[0.1], &Settings::default())
            .unwrap_err()
            .to_string()
            .contains("equally long")
    );
}

#[test]
fn the_library_names_settings_and_not_flags() {
    let mut settings = Settings::default();
    settings.periods.min_period = 1e-7;
    let message = Search::new(&survey(1), settings, None).unwrap_err().to_string();
    assert!(message.contains("`min_period`") && !message.contains("--"), "{message}");
    assert!(Spelling::Flag.apply(&message).contains("raise --min-period"));
}
