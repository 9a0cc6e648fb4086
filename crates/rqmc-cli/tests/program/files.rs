use std::{fs, process::Command};

use tempfile::TempDir;

use crate::{command, csv_rows, stdout, succeed, text};

/// A folder that holds one good file.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("good.csv"), "precious").unwrap();
    folder
}

fn assert_untouched(folder: &TempDir) {
    assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(folder.path().join("good.csv")).unwrap(), "precious");
}

fn assert_fails(command: &mut Command, status: i32, expected: &str) {
    let folder = folder();
    let output = command.current_dir(&folder).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{command:?}");
    assert!(text(&output.stderr).contains(expected), "{}", text(&output.stderr));
    assert_untouched(&folder);
}

#[test]
fn npy_has_the_same_points_as_csv() {
    let folder = folder();
    for (replicates, shape, skip) in [("", "(5, 3)", 0), ("--replicates 2", "(2, 5, 3)", 2)] {
        let arguments = format!("points --dim 3 -n 5 --seed 1 {replicates}");
        succeed(command(&arguments).args(["-o", "p.npy"]).current_dir(&folder));
        let bytes = fs::read(folder.path().join("p.npy")).unwrap();
        // What NumPy writes for this shape.
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}");
        assert_eq!(
            bytes[..128],
            [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat()
        );
        let values =
            bytes[128..].chunks(8).map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()));
        assert!(
            values.eq(csv_rows(&stdout(&arguments)).iter().flat_map(|row| row[skip..].to_vec()))
        );
    }
}

#[test]
fn a_failure_leaves_the_old_file_as_it_was() {
    assert_fails(&mut command("points borehole -n 4 --randomize none -o good.csv"), 1, "-inf");
    assert_fails(&mut command("points --dim 0 -n 4 -o good.csv"), 2, "dimension");
    assert_fails(&mut command("points --dim 9999 -n 2^52 -o good.csv"), 1, "are free");
    assert_fails(
        &mut command("points --dim 2 -n 4 -o missing/p.csv"),
        2,
        "cannot write to missing/p.csv",
    );
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::{
        fs::{PermissionsExt, symlink},
        process::ExitStatusExt,
    };

    use super::*;

    fn shell(script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_rqmc")]);
        shell
    }

    #[test]
    fn a_disk_that_fills_up_is_reported() {
        let limited = "trap '' XFSZ; ulimit -f 8; exec $0 points --dim 8 -n 4096 -o good.csv";
        assert_fails(&mut shell(limited), 1, "cannot write to good.csv");
        for arguments in ["points --dim 2 -n 4", "integrate piston -n 4", "list"] {
            assert_fails(
                &mut shell(&format!("exec $0 {arguments} > /dev/full")),
                1,
                "No space left",
            );
        }
        assert_fails(&mut command("points --dim 2 -n 4 -o ."), 2, "Is a directory");
    }

    #[test]
    fn an_interrupt_leaves_no_draft() {
        let folder = folder();
        let mut slow = command("points --dim 1 -n 1 --replicates 2^24 --seed 1 -o good.csv");
        let mut child = slow.current_dir(&folder).spawn().unwrap();
        while fs::read_dir(&folder).unwrap().count() < 2 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        succeed(&mut shell(&format!("kill -TERM {}", child.id())));
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        assert_untouched(&folder);
    }

    #[test]
    fn links_and_permissions_survive() {
        let folder = folder();
        let (file, link) = (folder.path().join("good.csv"), folder.path().join("link.csv"));
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink("good.csv", &link).unwrap();
        succeed(command("points --dim 1 -n 1 --randomize none -o link.csv").current_dir(&folder));
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&file).unwrap(), "x1\n0.0\n");
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    }
}
