//! What the library offers beyond the program: functions, delegates, notes and cancelling.

use std::{
    fs,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
    thread::{self, ThreadId},
};

use rqmc::{Block, Error, Estimate, Estimator, Integrand, IntegrandError, Layout, Study};
use rqmc_run::{Checkpoint, Model, Report};

/// A function that notes the size and the thread of each call, and fails once its budget is spent.
struct Counted {
    calls: Mutex<Vec<(usize, ThreadId)>>,
    budget: AtomicU64,
}

impl Counted {
    fn new(budget: u64) -> Arc<Self> {
        Arc::new(Self { calls: Mutex::default(), budget: budget.into() })
    }

    fn runs(&self) -> usize {
        self.calls.lock().unwrap().iter().map(|(len, _)| len).sum()
    }
}

impl Integrand for Counted {
    fn dim(&self) -> usize {
        2
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let spend = |left: u64| left.checked_sub(points.len() as u64);
        self.budget
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend)
            .map_err(|_| "spent")?;
        self.calls.lock().unwrap().push((points.len(), thread::current().id()));
        for (value, x) in values.values(Layout::Rows).iter_mut().zip(points.rows()) {
            *value = x[0] * x[1].exp();
        }
        Ok(())
    }
}

fn study(options: &str) -> Study {
    let mut study = Study::new(Estimator::Mean);
    for option in format!("seed=1 replicates=2 threads=1 {options}").split_whitespace() {
        let (name, value) = option.split_once('=').unwrap();
        study.set(name, value).unwrap();
    }
    study
}

fn run(study: &Study, model: &mut Model, checkpoint: Option<&Checkpoint>) -> Result<Report, Error> {
    rqmc_run::run(study, model, None, checkpoint, &())
}

#[track_caller]
fn estimate(study: &Study, model: &mut Model, checkpoint: Option<&Checkpoint>) -> Estimate {
    run(study, model, checkpoint).unwrap().findings.estimate().unwrap().clone()
}

#[test]
fn a_function_makes_no_run_twice_and_stays_on_the_callers_thread() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Checkpoint::open(folder.path().join("c")).unwrap();
    let study = study("n=4096");
    let whole = Counted::new(u64::MAX);
    let unbroken = estimate(&study, &mut Model::from_function(whole.clone(), true), None);

    let function = Counted::new(5000);
    let mut model = Model::from_function(function.clone(), true);
    assert_eq!(run(&study, &mut model, Some(&open())).unwrap_err().code(), "model_failed");
    function.budget.store(u64::MAX, Ordering::Relaxed);
    let checkpoint = open();
    for _ in 0..2 {
        assert_eq!(estimate(&study, &mut model, Some(&checkpoint)), unbroken);
        assert_eq!(function.runs(), whole.runs());
    }
    let calls = function.calls.lock().unwrap();
    assert!(calls.iter().all(|&(_, thread)| thread == thread::current().id()));
    // The first batch is one run, and the three after it reach a whole block. Two studies made runs.
    assert!(calls[0].0 == 1 && calls.len() <= whole.calls.lock().unwrap().len() + 2 * 3);
}

#[test]
fn many_cheap_runs_give_way_to_a_tally() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    let function = Counted::new(u64::MAX);
    let mut model = Model::from_function(function.clone(), true);
    let study = study("n=2^17");
    let first = estimate(&study, &mut model, Some(&Checkpoint::open(&path).unwrap()));
    assert!(fs::metadata(&path).unwrap().len() < 1 << 20);
    function.budget.store(0, Ordering::Relaxed);
    assert_eq!(estimate(&study, &mut model, Some(&Checkpoint::open(&path).unwrap())), first);
}

#[test]
fn notes_last_and_leave_the_work_alone() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Checkpoint::open(folder.path().join("c")).unwrap();
    let mut model = Model::built_in("ishigami", None, None).unwrap();
    open().set_note("shape", "(2, 3)\n").unwrap();
    assert_eq!(open().seed(), None);
    let first = estimate(&study("n=8"), &mut model, Some(&open()));
    open().set_note("other", "text").unwrap();
    let checkpoint = open();
    assert_eq!(
        (checkpoint.note("shape").unwrap().as_str(), checkpoint.seed()),
        ("(2, 3)\n", Some(1))
    );
    assert_eq!(estimate(&study("n=8"), &mut model, Some(&checkpoint)), first);
    let refusal = run(&study("n=4"), &mut model, Some(&checkpoint)).unwrap_err();
    assert_eq!(refusal.code(), "checkpoint_refused");
}

#[test]
fn a_model_gives_its_inputs_without_its_templates() {
    let text = "inputs.a = 'uniform(0, 4)'\n[simulator]\ncommand = ['gone']\n\
                templates = ['gone.txt']\nread.y = '.+'";
    let mut model = Model::from_text(text, "gone").unwrap();
    let mut points = Block::new();
    points.reshape(1, 1, Layout::Rows).fill(0.25);
    model.to_inputs(&mut points).unwrap();
    assert_eq!((points.values(Layout::Rows)[0], model.outputs()), (1.0, &["y".to_owned()][..]));
    assert_eq!(run(&study(""), &mut model, None).unwrap_err().code(), "bad_file");
}

#[cfg(unix)]
mod simulators {
    use std::{path::Path, time::Duration};

    use rqmc_run::Handle;

    use super::*;

    fn table(folder: &Path, script: &str) -> Model {
        fs::write(folder.join("run.sh"), script).unwrap();
        let text = "inputs.a = 'uniform(0, 1)'\nsimulator.command = ['sh', 'run.sh']\n\
                    outputs.w = 'y * a'\nstatistics.r = 'mean(w) / mean(y)'";
        Model::from_text(text, folder).unwrap()
    }

    /// It complains, and gives no number for an input that begins with 0.7.
    const GAPS: &str = "echo careful >&2; read header; echo y; sed 's/^0[.]7.*/nan/'";

    /// Stands for a copy of the model in another process.
    struct Worker {
        copy: Mutex<Model>,
        handle: Handle,
    }

    impl Integrand for Worker {
        fn dim(&self) -> usize {
            1
        }

        fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
            let mut copy = self.copy.lock().unwrap();
            copy.set_result_names(&self.handle.result_names())?;
            copy.set_skips_failures(self.handle.skips_failures());
            *values = copy.results(points)?;
            Ok(())
        }
    }

    #[test]
    fn a_model_gives_the_same_report_again_and_through_a_delegate() {
        let folder = tempfile::tempdir().unwrap();
        let study = study("n=32 on-failure=skip threads=2");
        let mut model = table(folder.path(), GAPS);
        let [first, second] = [(); 2].map(|()| run(&study, &mut model, None).unwrap());
        assert!(first.names == ["y", "w", "r"] && first.skipped.count > 0);
        assert_eq!((&first.warnings, &first.skipped), (&second.warnings, &second.skipped));

        let mut model = table(folder.path(), GAPS);
        let copy = Mutex::new(table(folder.path(), GAPS));
        model.delegate(Arc::new(Worker { copy, handle: model.handle() }));
        let checkpoint = Checkpoint::open(folder.path().join("c")).unwrap();
        for script in [GAPS, "exit 1"] {
            fs::write(folder.path().join("run.sh"), script).unwrap();
            let delegated = estimate(&study, &mut model, Some(&checkpoint));
            assert_eq!(Some(&delegated), first.findings.estimate());
        }
    }

    /// This test runs itself again, in a process that ignores SIGCHLD.
    #[test]
    fn runs_succeed_with_a_warning_where_sigchld_is_ignored() {
        if std::env::var_os("IGNORES_SIGCHLD").is_some() {
            let folder = tempfile::tempdir().unwrap();
            let mut model = table(folder.path(), "read header; echo y; cat");
            let report = run(&study("n=8"), &mut model, None).unwrap();
            assert_eq!(report.warnings[0].0, "exit_status_lost");
            return;
        }
        let mut command = std::process::Command::new("perl");
        command.args(["-e", "$SIG{CHLD} = 'IGNORE'; exec @ARGV"]).env("IGNORES_SIGCHLD", "1");
        match command.arg(std::env::current_exe().unwrap()).arg("sigchld_is_ignored").output() {
            Ok(output) => assert!(output.status.success(), "{output:?}"),
            Err(_) => eprintln!("skipped, since perl is not installed"),
        }
    }

    #[test]
    fn a_cancelled_run_is_ended_and_is_no_failure() {
        let folder = tempfile::tempdir().unwrap();
        let stalls = "[ -e named ] && echo $$ > id && mv id stalled && exec sleep 100
            touch named; read header; echo y; cat";
        let mut model = table(folder.path(), stalls);
        let checkpoint = Checkpoint::open(folder.path().join("c")).unwrap();
        let study = study("n=8 on-failure=skip");
        let handle = model.handle();
        let stalled = folder.path().join("stalled");
        let outcome = thread::scope(|scope| {
            let running = scope.spawn(|| run(&study, &mut model, Some(&checkpoint)));
            while !stalled.exists() && !running.is_finished() {
                thread::sleep(Duration::from_millis(2));
            }
            handle.cancel();
            running.join().unwrap()
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
        let mut probe = std::process::Command::new("kill");
        probe.args(["-0", fs::read_to_string(stalled).unwrap().trim()]);
        assert!(!probe.output().unwrap().status.success());
        fs::write(folder.path().join("run.sh"), "read header; echo y; cat").unwrap();
        assert_eq!(run(&study, &mut model, Some(&checkpoint)).unwrap().skipped.count, 0);
    }
}
