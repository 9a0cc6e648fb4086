//! Choosing ancestors by inverting the running sum of the weights.

/// The working space for resampling particles by their weights.
#[derive(Default)]
pub(crate) struct Resampler {
    /// The particles in order, each with the sum of the weights up to it.
    steps: Vec<(f64, u32)>,
    /// For each of n equal parts of the unit interval, the number of leads before it.
    guide: Vec<u32>,
    /// At the first lead that each particle takes, its place among the steps.
    firsts: Vec<u32>,
}

impl Resampler {
    /// For each of the sorted `leads`, the first particle at which the weights pass that share.
    ///
    /// A merge of the two lists would wait on a comparison at every turn. Here each particle finds
    /// its leads alone. If they are `stratified`, lead k lies in part k, and no guide is needed.
    pub(crate) fn ancestors(
        &mut self,
        order: impl Iterator<Item = usize>,
        weights: &[f64],
        leads: &[f64],
        stratified: bool,
    ) -> impl Iterator<Item = usize> {
        let (n, mut total) = (leads.len(), 0.0);
        self.steps.clear();
        self.steps.extend(order.map(|i| {
            total += weights[i];
            (total, i as u32)
        }));
        let last = self.steps.iter().rposition(|&(_, i)| weights[i as usize] > 0.0).unwrap_or(0);

        let part = |share: f64| ((share * n as f64) as u32 as usize).min(n - 1);
        if !stratified {
            self.guide.clear();
            self.guide.resize(n + 1, 0);
            leads.iter().for_each(|&lead| self.guide[part(lead) + 1] += 1);
            (0..n).for_each(|k| self.guide[k + 1] += self.guide[k]);
        }

        self.firsts.clear();
        self.firsts.resize(n + 1, 0);
        let (scale, mut taken) = (1.0 / total, 0);
        for (&(reached, _), place) in self.steps[..=last].iter().zip(0..) {
            // A particle that takes no lead is overwritten by the next.
            self.firsts[taken] = place;
            let (share, k) = (reached * scale, part(reached * scale));
            taken = if stratified {
                k + usize::from(leads[k] < share)
            } else {
                let near = &leads[self.guide[k] as usize..self.guide[k + 1] as usize];
                self.guide[k] as usize + near.partition_point(|&lead| lead < share)
            };
        }
        self.firsts[..n].iter().scan(0, |place, &first| {
            *place = first.max(*place);
            Some(self.steps[*place as usize].1 as usize)
        })
    }
}

#[test]
fn ancestors_are_those_of_a_plain_search() {
    let uniform = |k: u64| (qmc_core::Seed::new(1).word(k) >> 11) as f64 / 2f64.powi(53);
    for (n, stratified) in [1, 2, 7, 300].into_iter().flat_map(|n| [(n, false), (n, true)]) {
        let mut weights = Vec::from_iter((0..n).map(|k| (uniform(k) - 0.5).max(0.0)));
        weights[n as usize / 2] = 1.0;
        let lead = |k: u64| {
            if stratified { (k as f64 + uniform(1000 + k)) / n as f64 } else { uniform(1000 + k) }
        };
        let mut leads = Vec::from_iter((0..n).map(lead));
        leads.sort_by(f64::total_cmp);
        let (order, total) = ((0..n as usize).rev(), weights.iter().sum::<f64>());
        let search = |lead: &f64| {
            order.clone().find(|&i| weights[i..].iter().sum::<f64>() > lead * total).unwrap()
        };
        assert!(
            Resampler::default()
                .ancestors(order.clone(), &weights, &leads, stratified)
                .eq(leads.iter().map(search))
        );
    }
}
