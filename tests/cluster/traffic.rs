//! The cost model of docs/clusters.md, against counted traffic.

use crate::on_ranks;
use hypercross::{
    Result,
    basis::{Factor, Node, Trace},
    prelude::*,
    space::Term,
};
use std::collections::HashMap;

/// The bytes and messages of all ranks in one sweep along `axis`.
fn sweep<const D: usize>(space: &Space<Alpert<1>, D>, axis: usize) -> Result<[f64; 2]> {
    let operator =
        Operator::new(space, [Term::on_axis(D, axis, Factor::faces(Trace::jump(0), Trace::jump(0)))])?;
    let (ranks, input) = (space.ranks(), vec![1.0; space.local_dofs()]);
    let before = ranks.traffic();
    operator.apply(&input, &mut input.clone())?;
    let after = ranks.traffic();
    assert!([0, 2].contains(&(after.meetings - before.meetings)));
    Ok([after.bytes - before.bytes, after.messages - before.messages].map(|count| ranks.sum(count as f64)))
}

#[test]
fn a_full_grid_is_transposed_there_and_back() {
    on_ranks(&[2, 4], |ranks| {
        let space = Space::<Alpert<1>, 2>::new_on(ranks, Domain::unit(), Levels::full(4))?;
        let (unknowns, count) = (space.dofs() as f64, ranks.count() as f64);
        assert_eq!(sweep(&space, 0)?, [16.0 * unknowns * (1.0 - 1.0 / count), 2.0 * count * (count - 1.0)]);
        assert_eq!(sweep(&space, 1)?, [0.0; 2]);
        Ok(())
    });
}

#[test]
fn a_sparse_grid_sends_the_cells_outside_the_largest_share_of_their_fibre() {
    on_ranks(&[2, 4, 8], |ranks| {
        let [space, whole] = crate::spaces::<Alpert<1>, 5>(ranks, Domain::unit(), 6)?;
        let mut counts = vec![0.0; ranks.count()];
        counts[ranks.rank()] = space.cells().len() as f64;
        ranks.sum_each(&mut counts);
        for axis in 0..5 {
            // For each fibre, its cells on each rank.
            let mut shares: HashMap<[Node; 5], Vec<usize>> = HashMap::new();
            let owners = counts.iter().enumerate().flat_map(|(rank, &count)| vec![rank; count as usize]);
            for (mut cell, owner) in whole.cells().zip(owners) {
                cell[axis] = Node::ROOT;
                shares.entry(cell).or_insert_with(|| vec![0; counts.len()])[owner] += 1;
            }
            let moved = |shares: &Vec<usize>| shares.iter().sum::<usize>() - shares.iter().max().unwrap();
            let model = (16 * 32 * shares.values().map(moved).sum::<usize>()) as f64;
            let [bytes, messages] = sweep(&space, axis)?;
            if ranks.rank() == 0 {
                println!(
                    "figure: axis {axis}: {:.2} bytes an unknown, {messages} messages",
                    bytes / space.dofs() as f64
                );
            }
            assert_eq!(bytes, model, "axis {axis}");
            assert!(messages <= (2 * ranks.count() * (ranks.count() - 1)) as f64);
        }
        Ok(())
    });
}
