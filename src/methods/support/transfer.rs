//! Transfer indices of all the branches of a tree in O(n log n), after Truszkowski, Gascuel and Swenson (2019).
//!
//! Mark the taxa of one of the tree's clades. A node of the replicate then differs from that clade in as many taxa as are
//! marked, plus its *excess*: its own taxa less twice its marked ones. The least and the greatest excess give the index.
//!
//! To keep those two up to date, the replicate is cut into heavy paths, and each path is halved again and again by its
//! taxa. The pieces form a binary tree of depth O(log n). A clade's marks are a sparse copy of that tree, and are merged
//! from those of its children.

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
}

/// A stretch of a heavy path with all that hangs from it, or one tip.
#[derive(Clone, Copy)]
struct Piece {
    /// The upper one and the lower one.
    halves: Option<[usize; 2]>,
    whole: Option<usize>,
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
    unmarked: Vec<Summary>,
}

/// A piece that has marks, with those of its halves that have.
struct Marks {
    summary: Summary,
    halves: [Option<Box<Marks>>; 2],
}

/// Returns the children of each node with the largest clade last, and the taxa in each clade.
fn by_size(tree: &Tree) -> (Vec<Vec<usize>>, Vec<usize>) {
    let sizes: Vec<usize> = tree.clades().iter().map(ExactSizeIterator::len).collect();
    let mut children = tree.children();
    for below in &mut children {
        below.sort_by_key(|&child| sizes[child]);
    }
    (children, sizes)
}

impl Pieces {
    /// The piece of a tip has the number that `taxa` gives it.
    fn new(replicate: &Tree, taxa: &[usize]) -> Self {
        let tip = Piece { halves: None, whole: None, place: Place::InPath };
        let mut pieces = Self { all: vec![tip; taxa.len()], unmarked: Vec::new() };
        let mut taxon_of = vec![0; replicate.nodes.len()];
        for (node, &taxon) in replicate.tips().zip(taxa) {
            taxon_of[node] = taxon;
        }
        let (children, sizes) = by_size(replicate);
        pieces.add_path(0, &children, &sizes, &taxon_of);
        for piece in 0..pieces.all.len() {
            let summary = match pieces.all[piece].halves {
                Some(_) => pieces.joined(piece, &[None, None]),
                None => pieces.placed(piece, Summary::tip(0)),
            };
            pieces.unmarked.push(summary);
        }
        pieces
    }

    /// Returns the piece of the path that begins at `node`. Each call within has at most half of the taxa.
    fn add_path(&mut self, mut node: usize, children: &[Vec<usize>], sizes: &[usize], taxon_of: &[usize]) -> usize {
        let mut parts = Vec::new();
        while let Some((&heavy, light)) = children[node].split_last() {
            let mut place = Place::FirstAtNode(sizes[node] as i32);
            for &child in light {
                let piece = self.add_path(child, children, sizes, taxon_of);
                self.all[piece].place = std::mem::replace(&mut place, Place::LaterAtNode);
                parts.push((piece, sizes[child]));
            }
            node = heavy;
        }
        parts.push((taxon_of[node], 1));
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
        let whole = self.all.len();
        for half in halves {
            self.all[half].whole = Some(whole);
        }
        self.all.push(Piece { halves: Some(halves), whole: None, place: Place::InPath });
        whole
    }

    /// Returns the summary as the path that the piece belongs to, or hangs from, sees it.
    fn placed(&self, piece: usize, own: Summary) -> Summary {
        let on_path = match self.all[piece].place {
            Place::InPath => return own,
            Place::FirstAtNode(taxa) => Extremes { least: taxa, greatest: taxa }.above_marks(own.marks),
            Place::LaterAtNode => Extremes::NONE,
        };
        Summary { marks: own.marks, on_path, off_path: own.off_path.with(own.on_path) }
    }

    fn joined(&self, piece: usize, marked: &[Option<Box<Marks>>; 2]) -> Summary {
        let halves = self.all[piece].halves.expect("only tips have no halves");
        let [upper, lower] = [0, 1].map(|side| match &marked[side] {
            Some(marks) => marks.summary,
            None => self.unmarked[halves[side]],
        });
        let own = Summary {
            marks: upper.marks + lower.marks,
            on_path: upper.on_path.above_marks(lower.marks).with(lower.on_path),
            off_path: upper.off_path.with(lower.off_path),
        };
        self.placed(piece, own)
    }

    fn marks_of_taxon(&self, taxon: usize) -> Box<Marks> {
        let mut marks = Box::new(Marks { summary: self.placed(taxon, Summary::tip(1)), halves: [None, None] });
        let mut piece = taxon;
        while let Some(whole) = self.all[piece].whole {
            let is_upper = self.all[whole].halves.is_some_and(|[upper, _]| upper == piece);
            let halves = if is_upper { [Some(marks), None] } else { [None, Some(marks)] };
            marks = Box::new(Marks { summary: self.joined(whole, &halves), halves });
            piece = whole;
        }
        marks
    }

    /// Adds the marks of other taxa to those of a piece.
    fn merge(&self, piece: usize, marks: &mut Option<Box<Marks>>, others: Option<Box<Marks>>) {
        let Some(others) = others else { return };
        let Some(own) = marks else {
            *marks = Some(others);
            return;
        };
        let halves = self.all[piece].halves.expect("no taxon is marked twice");
        for (side, other) in others.halves.into_iter().enumerate() {
            self.merge(halves[side], &mut own.halves[side], other);
        }
        own.summary = self.joined(piece, &own.halves);
    }
}

/// Returns, for each inner node of the tree, the fewest taxa that must move to make its split one of the replicate's
/// inner ones. `taxa` numbers the replicate's tips by their places in the tree. `leaves` counts the taxa, and the root if
/// it matters.
pub(super) fn fewest_moves(tree: &Tree, replicate: &Tree, taxa: &[usize], leaves: usize) -> Vec<usize> {
    let pieces = Pieces::new(replicate, taxa);
    let (top, clades) = (pieces.all.len() - 1, tree.clades());
    let (children, sizes) = by_size(tree);
    let (mut preorder, mut open) = (Vec::with_capacity(sizes.len()), vec![0]);
    while let Some(node) = open.pop() {
        preorder.push(node);
        open.extend(children[node].iter().rev());
    }
    let mut moves = vec![0; sizes.len()];
    let mut marks: Vec<Option<Box<Marks>>> = sizes.iter().map(|_| None).collect();
    // The largest child is finished first, so only O(log n) clades have marks at one time.
    for &node in preorder.iter().rev() {
        let own = marks[node].take().unwrap_or_else(|| pieces.marks_of_taxon(clades[node].start));
        let excess = own.summary.on_path.with(own.summary.off_path);
        let size = sizes[node] as i32;
        moves[node] = (size + excess.least).min(leaves as i32 - size - excess.greatest) as usize;
        if let Some(parent) = tree.nodes[node].parent {
            pieces.merge(top, &mut marks[parent], Some(own));
        }
    }
    moves
}
