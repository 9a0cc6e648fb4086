//! Tables for people to read.

/// Cells by row, with the titles first. The first column is text, and the others are numbers.
pub(crate) struct TextTable(Vec<Vec<String>>);

impl TextTable {
    pub(crate) fn new(titles: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let titles = titles.iter().map(|&title| title.to_owned()).collect();
        Self([titles].into_iter().chain(rows).collect())
    }

    pub(crate) fn aligned(&self) -> String {
        let width = |k: usize| self.0.iter().map(|row| row[k].chars().count()).max().unwrap_or(0);
        let line = |row: &Vec<String>| {
            let rest = (1..row.len()).map(|k| format!("  {:>1$}", row[k], width(k)));
            format!("{:<2$}{}", row[0], rest.collect::<String>(), width(0)).trim_end().to_owned()
                + "\n"
        };
        self.0.iter().map(line).collect()
    }

    pub(crate) fn markdown(&self) -> String {
        let mut lines: Vec<_> =
            self.0.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
        lines.insert(1, format!("|---|{}\n", "--:|".repeat(self.0[0].len() - 1)));
        lines.concat()
    }

    pub(crate) fn latex(&self) -> String {
        let mut lines: Vec<_> = self.0.iter().map(|row| row.join(" & ") + " \\\\\n").collect();
        lines.insert(1, "\\hline\n".into());
        let columns = "r".repeat(self.0[0].len() - 1);
        format!("\\begin{{tabular}}{{l{columns}}}\n{}\\end{{tabular}}\n", lines.concat())
    }
}
