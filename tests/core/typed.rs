//! Blocks and element matrices with their sizes in the type.

use hypercross::{
    Error,
    basis::{Hermite, Legendre, Node, Side},
    generic_array::GenericArray,
    prelude::*,
    typed::{Element, TypedBlock},
    typenum::{U27, Unsigned},
};

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-12 * (1.0 + expected.abs()), "{value}, not {expected}");
}

#[test]
fn blocks_are_read_and_written_in_the_order_of_their_modes() {
    assert_eq!(<Alpert<4> as TypedBlock<10>>::Len::USIZE, 9_765_625);
    assert_eq!(<Lagrange<5> as TypedBlock<7>>::Len::USIZE + <Legendre as TypedBlock<3>>::Len::USIZE, 2);

    let space = Space::<Alpert<2>, 3>::sparse(2).unwrap();
    let modes = <Alpert<2> as TypedBlock<3>>::modes();
    let label = |cell: [Node; 3], [i, j, k]: [usize; 3]| {
        (1000 * cell[1].level() as usize + 100 * i + 10 * j + k) as f64
    };
    let mut vector = vec![0.0; space.dofs()];
    for (cell, block) in space.blocks_mut(&mut vector).unwrap() {
        *block = modes.iter().map(|&modes| label(cell, modes)).collect();
    }
    assert!(space.blocks(&vector).unwrap().all(|(cell, block)| block[26] == label(cell, [2; 3])));
    assert!(matches!(space.blocks(&vector[1..]).err(), Some(Error::WrongLength { .. })));

    let field = Field::new(space, vector).unwrap();
    let negated = field.clone().map_blocks(|_, block| block.iter_mut().for_each(|c| *c = -*c)).unwrap();
    for (block, negated) in field.blocks().zip(negated.blocks()) {
        let array: &GenericArray<f64, U27> = block.as_array();
        assert_eq!(array[9 + 2], label(block.cell(), [1, 0, 2]));
        assert_eq!(negated.get([1, 0, 2]), Some(-array[9 + 2]));
    }
    assert!(matches!(field.map_blocks(|_, block| block[3] = f64::NAN), Err(Error::NotFinite { .. })));
}

/// Alpert's two-scale matrices of degree 1, and the orthogonality of the whole transform at any degree.
#[test]
fn the_two_scale_relation_is_alperts() {
    let scaling = Element::<Alpert<1>>::new(Node::ROOT).unwrap();
    let expected = [[1.0, 0.0], [-0.75f64.sqrt(), 0.5]];
    for (entry, expected) in scaling.two_scale(Side::Lower).iter().flatten().zip(expected.as_flattened()) {
        assert_near(*entry, expected / 2f64.sqrt());
    }
    let elements =
        [Node::ROOT, Node::new(5, 3).unwrap()].map(|node| Element::<Alpert<4>>::new(node).unwrap());
    let row = |i: usize| Side::BOTH.map(|half| elements[i / 5].two_scale(half)[i % 5].to_vec()).concat();
    for (i, j) in (0..10).flat_map(|i| (0..10).map(move |j| (i, j))) {
        assert_near(row(i).iter().zip(row(j)).map(|(a, b)| a * b).sum(), f64::from(i == j));
    }
}

#[test]
fn traces_and_element_matrices_are_those_of_the_functions() {
    // √(2k + 1) Pₖ(2x − 1): the derivatives at 1 are √(2k + 1) k(k + 1), and ∫ u′ v is 2√3 for u of degree 1 and v = 1.
    let root = Element::<Alpert<2>>::new(Node::ROOT).unwrap();
    assert_near(root.trace(Side::Upper, Side::Upper, 1)[2], 6.0 * 5f64.sqrt());
    assert_near(root.trace(Side::Lower, Side::Lower, 0)[1], -3f64.sqrt());
    assert!(Element::<Hat>::new(Node::of_degree(3).unwrap()).is_err());
    assert_near(root.matrix(1, 0)[0][1], 2.0 * 3f64.sqrt());
    assert_near(root.matrix(1, 0)[1][0], 0.0);
    assert_eq!(root.matrix(usize::MAX, 0)[2][2], 0.0);
    // 4t(1 − t) on a support of width ¼.
    let bubble = Element::<Lagrange<2>>::new(Node::new(3, 1).unwrap()).unwrap();
    assert_near(bubble.matrix(0, 0)[0][0], 8.0 / 15.0 / 4.0);
    assert_near(bubble.matrix(1, 1)[0][0], 16.0 / 3.0 * 4.0);

    assert!(Element::<Alpert<2>>::new(Node::new(0, 1).unwrap()).is_err());
    assert!(Element::<Hermite>::new(Node::ROOT).unwrap_err().to_string().contains("no pieces"));
}
