//! The one rule that says whether the mark in a number such as `1,234` or `1.234` is a decimal mark
//! or a thousands separator.
//!
//! A number such as `0,5` or `1,234.5` can be read in only one way, and so shows the decimal mark.
//! What a column shows settles that column, and what the whole table shows settles the others.

/// A whole part this large has three digits, so numbers in the thousands are no surprise beside it.
const NEARLY_A_THOUSAND: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// What the spelling of one number says of the marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    Plain,
    /// This is the decimal mark, since the number has it or has the other between its thousands.
    Shows(Mark),
    /// The number has this mark once, in front of three digits.
    Doubtful(Mark),
}

/// What a doubtful mark is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Decimal,
    Thousands,
    /// Only other columns say so, and another program may have written those.
    LikelyThousands,
    Unsettled,
}

/// What some numbers have shown. Each pair is for the point and for the comma.
#[derive(Clone, Copy, Default)]
struct Shown {
    is_decimal: [bool; 2],
    is_doubted: [bool; 2],
    /// Whether a number that is in no doubt is near a thousand, or past it.
    has_large: bool,
}

impl Shown {
    fn add(&mut self, number: f64, spelling: Spelling) {
        match spelling {
            Spelling::Doubtful(mark) => return self.is_doubted[mark as usize] = true,
            Spelling::Shows(mark) => self.is_decimal[mark as usize] = true,
            Spelling::Plain => {}
        }
        self.has_large |= number.is_finite() && number.abs() >= NEARLY_A_THOUSAND;
    }

    /// Whether this mark was seen as the decimal one, and whether the other was.
    fn decimals(&self, mark: Mark) -> [bool; 2] {
        [mark, mark.other()].map(|mark| self.is_decimal[mark as usize])
    }
}

/// What a table has shown of its marks.
#[derive(Clone, Default)]
pub(super) struct Marks {
    table: Shown,
    columns: Vec<Shown>,
    /// Spreadsheets put semicolons between cells where the comma is the decimal mark.
    pub(super) has_semicolons: bool,
}

impl Marks {
    pub(super) fn add(&mut self, column: usize, number: f64, spelling: Spelling) {
        if self.columns.len() <= column {
            self.columns.resize(column + 1, Shown::default());
        }
        self.columns[column].add(number, spelling);
        self.table.add(number, spelling);
    }

    /// Whether any number has shown the decimal mark.
    pub(super) fn are_shown(&self) -> bool {
        self.table.is_decimal.contains(&true)
    }

    /// The meaning of a doubtful mark in this column.
    pub(super) fn meaning(&self, column: usize, mark: Mark) -> Meaning {
        let own = self.columns.get(column).copied().unwrap_or_default();
        match (own.decimals(mark), self.table.decimals(mark)) {
            ([true, false], _) | ([false, false], [true, false]) => Meaning::Decimal,
            ([false, true], _) | ([false, false], [false, true]) if own.has_large => {
                Meaning::Thousands
            }
            ([false, false], [false, true]) => Meaning::LikelyThousands,
            ([false, false], [false, false]) => self.usual_meaning(own, mark),
            // Either both marks are decimal ones, or a thousand would stand among small fractions.
            _ => Meaning::Unsettled,
        }
    }

    /// The meaning in a table that does not show its decimal mark.
    fn usual_meaning(&self, own: Shown, mark: Mark) -> Meaning {
        let has_both = self.table.is_doubted[mark.other() as usize];
        let is_usual = mark == Mark::Point || self.has_semicolons;
        // A spreadsheet's column of 987 and 1.013 is more likely whole numbers than fractions.
        let looks_whole = self.has_semicolons && own.has_large;
        if is_usual && !has_both && !looks_whole { Meaning::Decimal } else { Meaning::Unsettled }
    }
}
