use hypercross::prelude::*;

fn main() {
    form!(|u, v, x| faces(u * avg(v)));
    form!(|u, v, x| volume(avg(u) * v));
    form!(|u, v, x| u * v);
    pde!(|u, x| flux(u) == 1);
    pde!(|u, x| {
        laplace(u) == 1;
        on(left, u == 0);
    });
    function!(|x| vec![x[0]].len());
}
