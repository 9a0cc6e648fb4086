use crate::folder::Folder;

/// The design's header and rows. Its column x2 stands in for a result.
fn design(folder: &Folder) -> (String, Vec<String>) {
    let csv = folder.stdout("points --dim 2 -n 32 --replicates 6 --seed 1");
    let (header, rows) = csv.split_once('\n').unwrap();
    (format!("{header}\n"), rows.lines().map(|row| format!("{row}\n")).collect())
}

#[test]
fn any_order_files_and_dialect_give_the_answer_of_integrate() {
    let folder = Folder::new();
    let (header, mut rows) = design(&folder);
    rows.sort_by_key(|row| row.split(',').nth(2).map(String::from));
    let [a, b, c] = [0..50, 50..120, 120..192].map(|part| header.clone() + &rows[part].concat());
    let german = format!(
        "Läufe vom Montag\r\n\r\n{}",
        b.replace(',', ";").replace('.', ",").replace('\n', "\r\n").replace("x2", " X 2 ")
    );
    folder
        .write("a.csv", format!("\u{feff}{a}"))
        .write("b.csv", Vec::from_iter(german.chars().map(|c| c as u8)))
        .write("empty.csv", "");
    folder.write(
        "c.txt",
        Vec::from_iter(
            format!("\u{feff}{}", c.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes),
        ),
    );
    folder.write("joined.csv", [a, b, c].concat());
    for options in ["", "--median", "--level 0.5"] {
        let direct = &folder
            .json(&format!("integrate --expr x2 -n 32 --replicates 6 --seed 1 {options}"))["results"]
            [0];
        for files in ["a.csv b.csv empty.csv c.txt", "joined.csv -n 32 --replicates 6"] {
            let result =
                &folder.json(&format!("estimate {files} --column x2 {options}"))["results"][0];
            assert!(
                ["replicate_means", "std_error"].iter().all(|key| result[key] == direct[key]),
                "{result}"
            );
            assert!(
                (result["estimate"].as_f64().unwrap() - direct["estimate"].as_f64().unwrap()).abs()
                    < 2e-16
            );
        }
    }
}

#[test]
fn missing_repeated_and_empty_rows_are_named() {
    let folder = Folder::new();
    let (header, rows) = design(&folder);
    let with = |rows: &[&[String]]| header.clone() + &rows.concat().concat();
    let last = |row: &str| with(&[&rows[..191], &[row.into()]]);
    let messages = [
        (with(&[&rows[..5], &rows[6..40], &rows[100..]]), ""),
        (with(&[&rows, &rows[70..71]]), ""),
        (with(&[&rows[..160]]), "--replicates 6"),
        (with(&[&rows]), "-n 16"),
        (with(&[&rows]), "--column flow"),
        (with(&[&rows]), "--interval betting --bounds 0,0.5"),
        (last("5,31,0.5,\n"), ""),
        (last("5,31,0.5,#N/A\n"), ""),
        (last("5,31,0.5,inf\n"), ""),
        (last("5,31,0,5,0,5\n"), ""),
        (last("5,31,0.5,\"1,234\"\n"), ""),
        (last("5,31,0.5,\"0.5\n"), ""),
        (last("5,99999999999999,0.5,0.5\n"), ""),
        (rows.concat(), ""),
        (header.clone(), ""),
    ];
    insta::assert_snapshot!(
        messages
            .map(|(text, options)| folder
                .write("r.csv", text)
                .failure(&format!("estimate r.csv --column x2 {options}"), 2))
            .concat()
    );
}
