use hypercross::prelude::*;

fn main() {
    pde!(|u, x| laplacian(u) == 1);
    pde!(|u, x| dx(u) == 1);
    pde!(|u, x| div(gard(u)) == 1);
    pde!(|u, x| u.laplace() == 1);
    pde!(|u, x| jump(u)[0] == 1);
    form!(|u, v, x| volume(stress(u) * v));
    function!(|x| x[0] & x[1]);
}
