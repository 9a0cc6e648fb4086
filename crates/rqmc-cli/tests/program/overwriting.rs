//! No output replaces an input, or another output.

use std::{fs, os::unix::fs::symlink};

use crate::folder::Folder;

const DECK: &str = "[inputs]\nu = 'uniform(0, 1)'\n[simulator]\n\
                    command = ['sh', '{{model_folder}}/run.sh']\ntemplates = ['deck.txt', 'empty']\n\
                    read.y = { file = 'deck.txt' }\n";

#[test]
fn every_output_is_refused_on_every_input_by_any_name() {
    let folder = Folder::new();
    folder.write(
        "m.toml",
        "[inputs]\na = 'uniform(0, 1)'\nb = 'uniform(0, 1)'\n[outputs]\ny = 'a + b'",
    );
    folder.write("deck.toml", DECK).write("deck.txt", "{{u}}").write("run.sh", "true\n");
    folder.write("empty", "").write("p.csv", "0.5,0.25\n0.75,0.5\n").write("y.txt", "1\n");
    folder.write("net.txt", folder.stdout("params --dim 4"));
    folder.write("digits.txt", "0 1\n0 2 1\n");
    for (command, input) in [
        ("points m.toml -n 4 -o", "m.toml"),
        ("points m.toml -n 4 --plot", "m.toml"),
        ("points deck.toml -n 4 -o", "deck.txt"),
        ("points --params net.txt -n 4 -o", "net.txt"),
        ("points --method halton --dim 2 --permutations digits.txt -n 4 -o", "digits.txt"),
        ("params --params net.txt -o", "net.txt"),
        ("improve p.csv -o", "p.csv"),
        ("integrate deck.toml -n 4 --samples", "deck.txt"),
        ("integrate deck.toml -n 4 --samples", "run.sh"),
        ("integrate deck.toml -n 4 --checkpoint", "empty"),
        ("integrate m.toml --params net.txt -n 4 --samples", "net.txt"),
        ("probability deck.toml --event y<0 --checkpoint", "deck.txt"),
        ("compare m.toml --plot", "m.toml"),
        ("summarize deck.toml -n 4 --samples", "deck.toml"),
        ("summarize --results p.csv --column y --plot", "p.csv"),
        ("sensitivity deck.toml -n 4 --plot", "deck.txt"),
        ("sensitivity m.toml --saltelli p.csv --results y.txt --plot", "p.csv"),
        ("sensitivity m.toml --saltelli p.csv --results y.txt --plot", "y.txt"),
    ] {
        let before = folder.read(input);
        symlink(input, folder.path("soft")).unwrap();
        fs::hard_link(folder.path(input), folder.path("hard")).unwrap();
        // A plot's name has its own ending, or none.
        let direct = (!command.ends_with("--plot")).then(|| format!("./{input}"));
        for output in ["soft".into(), "hard".into()].into_iter().chain(direct) {
            let message = folder.failure(&format!("{command} {output}"), 2);
            assert!(message.contains("would replace the input"), "{command} {output}: {message}");
            assert_eq!(folder.read(input), before);
        }
        ["soft", "hard"].iter().for_each(|link| fs::remove_file(folder.path(link)).unwrap());
    }
    let mut piped = folder.command("improve - -o p.csv");
    piped.stdin(fs::File::open(folder.path("p.csv")).unwrap());
    assert_eq!(piped.output().unwrap().status.code(), Some(2));
}

#[test]
fn two_outputs_are_never_one_file() {
    let folder = Folder::new();
    symlink("new", folder.path("link")).unwrap();
    for command in [
        "points --dim 2 -n 4 -o new --plot ./new",
        "summarize ishigami -n 16 --samples new --plot new",
        "integrate ishigami -n 16 --checkpoint new --samples link",
    ] {
        assert!(folder.failure(command, 2).contains("something else there too"), "{command}");
        assert!(!folder.path("new").exists());
    }
    folder.stdout("points --dim 2 -n 4 -o /dev/null --plot /dev/null");
}
