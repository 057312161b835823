//! UPGMA (Sokal and Michener 1958) in O(n^2), by chains of nearest neighbours.

use crate::data::{Arena, Phylogram, Triangle};

struct Cluster {
    arc: u32,
    size: f64,
    height: f64,
}

/// The rooted tree of a full matrix: its taxon 0 marks the root, and the others are numbered one higher.
pub(crate) fn upgma(mut distances: Triangle) -> Phylogram {
    let taxa = distances.size();
    let mut arena = Arena::with_tips(taxa + 1);
    let mut clusters: Vec<Cluster> =
        (1..=taxa).map(|taxon| Cluster { arc: 2 * taxon as u32, size: 1.0, height: 0.0 }).collect();
    let mut live: Vec<usize> = (0..taxa).collect();
    let mut chain: Vec<usize> = Vec::new();
    while live.len() > 1 {
        let a = chain.pop().unwrap_or(live[0]);
        // On a tie the chain's previous cluster wins, so that the chain ends.
        let rivals = chain.last().into_iter().chain(&live).copied().filter(|&k| k != a);
        let b =
            rivals.min_by(|&k, &l| distances.get(a, k).total_cmp(&distances.get(a, l))).expect("two clusters are left");
        if chain.pop_if(|previous| *previous == b).is_none() {
            chain.extend([a, b]);
            continue;
        }
        let (a, b) = (a.min(b), a.max(b));
        let height = (distances.get(a, b) / 2.0).max(clusters[a].height).max(clusters[b].height);
        let size = clusters[a].size + clusters[b].size;
        live.retain(|&k| k != b);
        for &k in live.iter().filter(|&&k| k != a) {
            let (from_a, from_b) = (distances.get(a, k), distances.get(b, k));
            distances.set(a, k, from_a + (from_b - from_a) * (clusters[b].size / size));
        }
        for k in [a, b] {
            *arena.length_mut(clusters[k].arc) = height - clusters[k].height;
        }
        clusters[a] = Cluster { arc: arena.pair(clusters[a].arc, clusters[b].arc), size, height };
    }
    arena.close(0, clusters[live[0]].arc);
    arena.finish()
}
