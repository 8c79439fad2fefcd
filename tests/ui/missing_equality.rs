use hypercross::prelude::*;

fn main() {
    pde!(|u, x| -laplace(u) - 1);
    pde!(|u, x| -laplace(u) = 1);
    pde!(|u, x| {
        laplace(u) == 1;
        on(boundary, u);
    });
}
