// Compiled against a release and against the current source, each with its own prelude.

/// A function on a box that is no square and has a periodic axis: on a regular grid, and on an irregular one.
#[allow(dead_code)]
pub fn fields<B: Basis>() -> [Field<B, 2>; 2] {
    let domain = Domain::new([-1.0..2.0, 0.0..1.0]).unwrap().periodic([false, true]);
    let function = function!(|[x, y]| exp(x) * cos(std::f64::consts::TAU * y + 1));
    let regular = Space::<B, 2>::new(domain, Levels::sparse(4)).unwrap();
    let some_cells = regular.cells().filter(|cell| cell[0].index() % 2 == 0);
    let uneven = Space::new(domain, Levels::cells(some_cells)).unwrap();
    [regular, uneven].map(|space| space.project(&function).unwrap())
}

/// With moving Dirichlet data and a second derivative in time.
pub fn stiff() -> Problem<2, Coupled<2>> {
    pde!(|[u, p], [x, y], t| {
        dt(u) == laplace(u) + p;
        dt(dt(p)) == -u;
        on(boundary, u == sin(3 * t + x));
        initial(u == sin(x) + y * (1 - y) * x * (1 - x));
        initial(p == x);
        initial(dt(p) == y);
    })
    .tolerance(1e-6)
}

pub fn nonlinear() -> Problem<2, Coupled<2>> {
    pde!(|[u, p], [x, y]| {
        dt(u) == 0.1 * laplace(u) - u * p;
        dt(p) == u * u - p;
        on(boundary, flux(u) == 0);
        initial(u == 1 + x * x * (3 - 2 * x));
        initial(p == y);
    })
    .tolerance(1e-6)
}
