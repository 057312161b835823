//! Transfer indices of all the branches of a tree in O(n log n), after Truszkowski, Gascuel and Swenson (2019).
//!
//! Mark the taxa of one of the tree's clades. A node of the replicate then differs from that clade in as many taxa as are
//! marked, plus its *excess*: its own taxa less twice its marked ones. The least and the greatest excess give the index.
//!
//! To find those two, the replicate is cut into heavy paths, and each path is halved again and again by its taxa. The
//! pieces form a binary tree of depth O(log n). Each piece is summed up for all clades at once, on a copy of the tree that
//! has only the piece's taxa. Those copies are made and read in order, so a large tree
//! does not wait for memory.

use crate::data::Tree;

/// The least and the greatest excess of some nodes.
#[derive(Clone, Copy)]
struct Extremes {
    least: i32,
    greatest: i32,
}

impl Extremes {
    /// Of no node. It is far enough from the limits of the type to be lowered.
    const NONE: Self = Self { least: i32::MAX / 2, greatest: i32::MIN / 2 };

    fn with(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    fn above_marks(self, marks: i32) -> Self {
        Self { least: self.least - 2 * marks, greatest: self.greatest - 2 * marks }
    }
}

/// The nodes of a piece, as far as its own marks go.
#[derive(Clone, Copy)]
struct Summary {
    marks: i32,
    /// The marks of the pieces further down the path lower these.
    on_path: Extremes,
    off_path: Extremes,
}

impl Summary {
    fn tip(marks: i32) -> Self {
        Self { marks, on_path: Extremes::NONE, off_path: Extremes::NONE }
    }

    /// Returns the summary of this piece together with the next one down its path.
    fn above(self, lower: Self) -> Self {
        Self {
            marks: self.marks + lower.marks,
            on_path: self.on_path.above_marks(lower.marks).with(lower.on_path),
            off_path: self.off_path.with(lower.off_path),
        }
    }

    /// Returns the summary as the path that the piece belongs to, or hangs from, sees it.
    fn placed(self, place: Place) -> Self {
        let on_path = match place {
            Place::InPath => return self,
            Place::FirstAtNode(taxa) => Extremes { least: taxa, greatest: taxa }.above_marks(self.marks),
            Place::LaterAtNode => Extremes::NONE,
        };
        Self { marks: self.marks, on_path, off_path: self.off_path.with(self.on_path) }
    }
}

/// A stretch of a heavy path with all that hangs from it, or one tip.
#[derive(Clone, Copy)]
struct Piece {
    /// The upper one and the lower one.
    halves: Option<[usize; 2]>,
    /// The pieces of the tips are numbered from the top down, and its own end before this one.
    end: u32,
    place: Place,
}

#[derive(Clone, Copy)]
enum Place {
    InPath,
    /// It is a whole path, and the first to hang from a node that has so many taxa.
    FirstAtNode(i32),
    /// It hangs from a polytomy, which is counted with the first.
    LaterAtNode,
}

/// The replicate in pieces. The halves of a piece come before it.
struct Pieces {
    all: Vec<Piece>,
    /// For each taxon, the number of its tip among the pieces' tips.
    tips: Vec<u32>,
    tip_count: u32,
}

/// The replicate as it is cut up.
struct Replicate {
    /// Of each node, with the largest clade last.
    children: Vec<Vec<usize>>,
    sizes: Vec<usize>,
    /// Of each node that is a tip.
    taxa: Vec<usize>,
}

/// The tree is listed as a binary one in postorder. A tip is its number among the pieces' tips, and a fork is this.
const FORK: u32 = u32::MAX;

impl Pieces {
    /// `taxa` numbers the replicate's tips.
    fn new(replicate: &Tree, taxa: &[usize]) -> Self {
        let sizes: Vec<usize> = replicate.clades().iter().map(ExactSizeIterator::len).collect();
        let mut shape = Replicate { children: replicate.children(), taxa: vec![0; sizes.len()], sizes };
        for below in &mut shape.children {
            below.sort_by_key(|&child| shape.sizes[child]);
        }
        for (node, &taxon) in replicate.tips().zip(taxa) {
            shape.taxa[node] = taxon;
        }
        let mut pieces = Self { all: Vec::with_capacity(2 * taxa.len()), tips: vec![0; taxa.len()], tip_count: 0 };
        pieces.add_path(0, &shape);
        pieces
    }

    /// Returns the piece of the path that begins at `node`. Each call within has at most half of the taxa.
    fn add_path(&mut self, mut node: usize, replicate: &Replicate) -> usize {
        let mut parts = Vec::new();
        while let Some((&heavy, light)) = replicate.children[node].split_last() {
            let mut place = Place::FirstAtNode(replicate.sizes[node] as i32);
            for &child in light {
                let piece = self.add_path(child, replicate);
                self.all[piece].place = std::mem::replace(&mut place, Place::LaterAtNode);
                parts.push((piece, replicate.sizes[child]));
            }
            node = heavy;
        }
        self.tips[replicate.taxa[node]] = self.tip_count;
        self.tip_count += 1;
        parts.push((self.all.len(), 1));
        self.all.push(Piece { halves: None, end: self.tip_count, place: Place::InPath });
        self.add_stretch(&parts)
    }

    /// Joins pieces, which come from the top down with their numbers of taxa. Two calls within at least halve the taxa.
    fn add_stretch(&mut self, parts: &[(usize, usize)]) -> usize {
        if let [(only, _)] = parts {
            return *only;
        }
        let total: usize = parts.iter().map(|part| part.1).sum();
        let (mut cut, mut above) = (1, parts[0].1);
        while cut + 1 < parts.len() && 2 * above + parts[cut].1 < total {
            above += parts[cut].1;
            cut += 1;
        }
        let halves = [self.add_stretch(&parts[..cut]), self.add_stretch(&parts[cut..])];
        self.all.push(Piece { halves: Some(halves), end: self.all[halves[1]].end, place: Place::InPath });
        self.all.len() - 1
    }

    /// Returns the summary of a piece with no marks, and then with those of each clade of a `tree` on its taxa.
    fn summaries(&self, piece: usize, tree: &[u32]) -> Vec<Summary> {
        let Piece { halves, place, .. } = self.all[piece];
        let Some(halves) = halves else { return vec![Summary::tip(0).placed(place), Summary::tip(1).placed(place)] };
        let (trees, clades) = divided(tree, self.all[halves[0]].end);
        let [upper, lower] = [0, 1].map(|side| self.summaries(halves[side], &trees[side]));
        let joined = |&[above, below]: &[u32; 2]| upper[above as usize].above(lower[below as usize]).placed(place);
        clades.iter().map(joined).collect()
    }
}

/// Returns the tree on its tips before the `cut`, and on the others. For no clade, and then for each of the tree's, it also
/// returns what is left of it in those two: a clade's number from 1, or 0 for none.
fn divided(tree: &[u32], cut: u32) -> ([Vec<u32>; 2], Vec<[u32; 2]>) {
    let mut trees = [(); 2].map(|()| Vec::with_capacity(tree.len()));
    let mut clades = Vec::with_capacity(tree.len() + 1);
    clades.push([0, 0]);
    // The clades that wait for their forks.
    let mut open: Vec<[u32; 2]> = Vec::new();
    for &node in tree {
        let mut left = [0, 0];
        if node == FORK {
            let [second, first] = [(); 2].map(|()| open.pop().expect("a fork follows two clades"));
            for side in 0..2 {
                left[side] = first[side].max(second[side]);
                if first[side] > 0 && second[side] > 0 {
                    trees[side].push(FORK);
                    left[side] += 1;
                }
            }
        } else {
            let side = usize::from(node >= cut);
            trees[side].push(node);
            left[side] = trees[side].len() as u32;
        }
        open.push(left);
        clades.push(left);
    }
    (trees, clades)
}

/// Returns, for each inner node of the tree, the fewest taxa that must move to make its split one of the replicate's
/// inner ones. `taxa` numbers the replicate's tips by their places in the tree. `leaves` counts the taxa, and the root if
/// it matters.
pub(super) fn fewest_moves(tree: &Tree, replicate: &Tree, taxa: &[usize], leaves: usize) -> Vec<usize> {
    let pieces = Pieces::new(replicate, taxa);
    let clades = tree.clades();
    let mut children = vec![0; clades.len()];
    // Read backward, a preorder is a postorder. Each node gets the number from 1 of its clade in that.
    let (mut postorder, mut numbers) = (Vec::with_capacity(2 * taxa.len()), vec![0; clades.len()]);
    for node in (0..clades.len()).rev() {
        match children[node] {
            0 => postorder.push(pieces.tips[clades[node].start]),
            count => postorder.extend(std::iter::repeat_n(FORK, count - 1)),
        }
        numbers[node] = postorder.len();
        if let Some(parent) = tree.nodes[node].parent {
            children[parent] += 1;
        }
    }
    let summaries = pieces.summaries(pieces.all.len() - 1, &postorder);
    let mut moves = Vec::with_capacity(clades.len());
    for (clade, number) in clades.iter().zip(numbers) {
        let excess = summaries[number].on_path.with(summaries[number].off_path);
        let size = clade.len() as i32;
        moves.push((size + excess.least).min(leaves as i32 - size - excess.greatest) as usize);
    }
    moves
}
