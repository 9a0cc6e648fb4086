//! The processes of this machine, and who started each.

#[derive(Clone, Copy)]
pub(super) struct Process {
    pub(super) id: u32,
    pub(super) parent: u32,
    pub(super) group: u32,
    /// Whether it has ended, and only waits for its parent to collect it.
    pub(super) is_zombie: bool,
    /// When it began, in ticks of the system's clock, or 0 if that is not known.
    pub(super) begun: u64,
}

impl Process {
    /// Reads the columns state, parent and group, in that order.
    fn from_columns(id: &str, columns: &[&str], begun: u64) -> Option<Self> {
        let [state, parent, group, ..] = columns else { return None };
        Some(Self {
            id: id.parse().ok()?,
            parent: parent.parse().ok()?,
            group: group.parse().ok()?,
            is_zombie: state.starts_with('Z'),
            begun,
        })
    }

    /// Whether an entry of the environment that it began with starts so. Only Linux tells.
    pub(super) fn has_variable(&self, start: &str) -> bool {
        let entries = std::fs::read(format!("/proc/{}/environ", self.id)).unwrap_or_default();
        entries.split(|&byte| byte == 0).any(|entry| entry.starts_with(start.as_bytes()))
    }
}

#[cfg(target_os = "linux")]
pub(super) fn list() -> Vec<Process> {
    /// The place of `starttime` among the columns of `stat` that follow the name; see proc(5).
    const BEGUN: usize = 19;
    let read = |entry: std::fs::DirEntry| {
        let id = entry.file_name().into_string().ok()?;
        id.parse::<u32>().ok()?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name is in brackets, and may hold spaces and brackets of its own.
        let (_, rest) = stat.rsplit_once(')')?;
        let columns = Vec::from_iter(rest.split_whitespace());
        Process::from_columns(&id, &columns, columns.get(BEGUN)?.parse().ok()?)
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

#[cfg(not(target_os = "linux"))]
pub(super) fn list() -> Vec<Process> {
    let mut command = std::process::Command::new("ps");
    command.args(["-A", "-o", "pid=", "-o", "state=", "-o", "ppid=", "-o", "pgid="]);
    let table = command.output().map_or(Vec::new(), |output| output.stdout);
    let read = |line: &str| {
        let columns = Vec::from_iter(line.split_whitespace());
        let (id, columns) = columns.split_first()?;
        Process::from_columns(id, columns, 0)
    };
    String::from_utf8_lossy(&table).lines().filter_map(read).collect()
}
