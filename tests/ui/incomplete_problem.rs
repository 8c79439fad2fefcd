use hypercross::prelude::*;

fn main() {
    pde!(|u, x, t| dt(u) == laplace(u));
    pde!(|u, x, t| {
        dt(dt(u)) == laplace(u);
        initial(u == 0);
    });
    pde!(|[u, w], x| laplace(u) == w);
    pde!(|u, x| x[0] == 1);
    pde!(laplace(u) == 1);
    function!(|x| if x[0] > 0 { 1 });
}
