use hypercross::prelude::*;

fn main() {
    pde!(|u, x| grad(u) + u == 0);
    pde!(|u, x| grad(u) == 1);
    pde!(|u, x| div(u) == 1);
    pde!(|u, x| x * grad(u) == 1);
    function!(|x| sin(x));
    function!(|x| 2 * x);
    function!(|[x, y]| x[0]);
    function!(|[x, y]| dot([x, y], [1, 2, 3]));
}
