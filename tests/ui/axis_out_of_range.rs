use hypercross::prelude::*;

fn main() {
    pde!(|u, [x, y]| partial(u, 2) == 1);
    pde!(|u, [x, y]| grad(u)[2] == 1);
    pde!(|u, [x, y]| {
        laplace(u) == 1;
        on(upper(2), u == 0);
    });
    function!(|x: [f64; 3]| x[3]);
    function!(|x| x[10]);
    function!(|x| x[-1]);
}
