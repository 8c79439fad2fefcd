//! An operator's sweeps follow its rank, and merging its terms changes no result.

use hypercross::{
    basis::{Factor, Legendre, Mixed, Node, Side, Trace, Weight},
    prelude::*,
    space::Term,
};

fn mass(weight: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Factor {
    Factor::mass().weighted(Weight::new(weight))
}

fn jumps() -> Factor {
    Factor::faces(Trace::jump(0), Trace::jump(0))
}

fn central() -> Factor {
    Factor::volume(1, 0) - Factor::faces(Trace::jump(0), Trace::avg(0))
}

/// The sweeps of the sum of `terms`, which must act as its terms do one by one.
#[track_caller]
fn sweeps_of<B: Basis, const D: usize>(space: &Space<B, D>, terms: &[Term], input: &[f64]) -> usize {
    let whole = Operator::new(space, terms.iter().cloned()).unwrap();
    let [mut result, mut expected, mut part] = [(); 3].map(|()| vec![0.0; space.dofs()]);
    whole.apply(input, &mut result).unwrap();
    let mut size = 0.0_f64;
    for term in terms {
        Operator::new(space, [term.clone()]).unwrap().apply(input, &mut part).unwrap();
        expected.iter_mut().zip(&part).for_each(|(sum, part)| *sum += part);
        size = part.iter().fold(size, |size, part| size.max(part.abs()));
    }
    let error = result.iter().zip(&expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(size > 0.0 && error < 1e-12 * size, "{space:?}: {error:e} of {size:e}");
    whole.cost().unwrap().sweeps
}

#[track_caller]
fn sweeps<B: Basis, const D: usize>(space: &Space<B, D>, terms: &[Term]) -> usize {
    let mut random = fastrand::Rng::with_seed(3);
    sweeps_of(space, terms, &(0..space.dofs()).map(|_| random.f64() - 0.5).collect::<Vec<_>>())
}

/// Upwind transport along `along` with a speed that changes sign along `across`: four terms of rank two.
fn upwind<const D: usize>(along: usize, across: usize) -> Vec<Term> {
    let term = |first: Factor, second: Factor| {
        let mut factors = vec![Factor::mass(); D];
        (factors[along], factors[across]) = (first, second);
        Term::new(1.0, factors)
    };
    vec![
        term(central(), mass(|y| 0.4 - y)),
        term(jumps() * 0.5, mass(|y| (0.4 - y).abs())),
        term(Factor::boundary(Side::Lower, 0, 0), mass(|y| (0.4 - y).max(0.0))),
        term(Factor::boundary(Side::Upper, 0, 0), mass(|y| (y - 0.4).max(0.0))),
    ]
}

#[test]
fn a_sum_of_rank_one_takes_the_sweeps_of_one_term() {
    fn test<B: Basis, const D: usize>(level: u32) {
        let space = Space::<B, D>::sparse(level).unwrap();
        // No two terms share a factor, as written: each weight is a closure of its own.
        let term = |scale: f64| {
            let weights =
                [mass(move |x| scale * (2.0 + x.sin())), mass(move |y| (1.0 + y * y) / (1.0 + scale))];
            Term::new(1.0, weights.into_iter().chain(vec![Factor::mass(); D - 2]))
        };
        let terms = [1.0, 2.0, 3.0, 5.0, 8.0].map(term);
        assert_eq!(sweeps(&space, &terms), sweeps(&space, &terms[..1]), "{space:?}");
    }
    test::<Alpert<2>, 2>(4);
    test::<Alpert<1>, 4>(3);
    test::<Hat, 3>(3);
    test::<Lagrange<3>, 2>(4);
    test::<Legendre, 2>(8);
    test::<Mixed<Alpert<2>, 1, Legendre>, 3>(4);
}

#[test]
fn terms_on_two_axes_share_their_sweeps_in_any_shape_of_block() {
    fn test<B: Basis, const D: usize>(level: u32, [a, b]: [usize; 2]) {
        let terms = [upwind::<D>(a, b), upwind::<D>(b, a)].concat();
        assert_eq!(sweeps(&Space::<B, D>::sparse(level).unwrap(), &terms), 4);
    }
    test::<Alpert<0>, 2>(6, [0, 1]);
    test::<Alpert<1>, 2>(5, [0, 1]);
    test::<Alpert<2>, 2>(5, [0, 1]);
    test::<Alpert<3>, 2>(5, [0, 1]);
    test::<Alpert<4>, 2>(4, [0, 1]);
    test::<Alpert<6>, 2>(3, [0, 1]);
    test::<Alpert<2>, 3>(3, [0, 2]);
    test::<Alpert<2>, 5>(2, [0, 1]);
    test::<Alpert<3>, 4>(2, [1, 3]);
    test::<Lagrange<2>, 2>(5, [0, 1]);
}

#[test]
fn random_sums_on_irregular_grids_keep_their_results() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..30 {
        let mut node = || {
            let level = random.u32(1..5);
            Node::new(level, random.u32(..1 << (level - 1))).unwrap()
        };
        let cells: Vec<[Node; 3]> = (0..3).map(|_| [node(), node(), node()]).collect();
        let domain = Domain::unit().periodic([random.bool(), false, random.bool()]);
        let space = Space::<Alpert<1>, 3>::new(domain, Levels::cells(cells)).unwrap();
        let end = Factor::boundary(Side::Upper, 0, 0);
        let choices = [
            central(),
            jumps(),
            central() + jumps() + end.clone(),
            central() + jumps(),
            end,
            mass(|x| x),
            mass(|x| 1.0 - x),
        ];
        let mut term = || {
            let skipped = random.usize(..4);
            let scale = random.f64() - 0.5;
            let factor = |axis| {
                if axis == skipped { Factor::mass() } else { choices[random.usize(..choices.len())].clone() }
            };
            Term::new(scale, (0..3).map(factor))
        };
        sweeps(&space, &(0..14).map(|_| term()).collect::<Vec<_>>());
    }
}

#[test]
fn factors_that_nearly_agree_are_kept_apart() {
    let space = Space::<Alpert<2>, 2>::sparse(6).unwrap();
    let narrow = |x: f64| if (0.5..0.5 + 1.0 / 64.0).contains(&x) { 1e-7 } else { 0.0 };
    let terms =
        [Term::new(1.0, [mass(|x| x), central()]), Term::new(1.0, [mass(move |x| x + narrow(x)), jumps()])];
    sweeps(&space, &terms);

    // On level 25 the mass is 10⁻¹⁵ of the stiffness, but it is all that acts on a constant.
    let deep = [[Node::new(25, 12345).unwrap(), Node::ROOT], [Node::ROOT, Node::new(2, 0).unwrap()]];
    let space = Space::<Alpert<1>, 2>::new(Domain::unit(), Levels::cells(deep)).unwrap();
    let terms = [
        Term::new(1.0, [Factor::volume(1, 1), mass(|y| y)]),
        Term::new(1.0, [Factor::volume(1, 1) + mass(|x| x), mass(|y| y * y)]),
    ];
    let mut constant = vec![0.0; space.dofs()];
    constant[0] = 1.0;
    sweeps_of(&space, &terms, &constant);
}

#[test]
fn a_rotation_and_hestons_operator_take_six_sweeps() {
    let rotation = pde!(|u, [x, y]| {
        -1e-4 * laplace(u) + dot([0.5 - y, x - 0.5], grad(u)) + 0.01 * u == x;
        on(boundary, u == 0);
    });
    let heston = pde!(|u, [x, v]| {
        50 * u
            == v / 2 * partial(partial(u, x), x) - 0.27 * v * partial(partial(u, x), v)
                + 0.045 * v * partial(partial(u, v), v)
                + (0.025 - v / 2) * partial(u, x)
                + 1.5 * (0.04 - v) * partial(u, v);
        on(lower(x) | upper(x), u == 0);
        on(upper(v), partial(u, v) == 0);
    });
    for (problem, sides) in [(rotation, [0.0..1.0, 0.0..1.0]), (heston, [-1.5..1.5, 0.0..0.4])] {
        let space = Space::<Alpert<3>, 2>::new(Domain::new(sides).unwrap(), Levels::sparse(5)).unwrap();
        // Two sweeps in each order of the axes for all products, and one for the rest on each axis.
        assert_eq!(sweeps(&space, problem.operator(&space).unwrap().terms()), 6);
    }
}
