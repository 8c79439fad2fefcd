use hypercross::prelude::*;

fn main() {
    let _ = pde!(|f, [x, v]| f == integral(|w| x * v * f));
    let _ = pde!(|f, [x, v]| f == integral(|v, v| x * f));
    let _ = pde!(|f, [x, v]| f == integral(1..3, x * v * f));
    let _ = pde!(|[f, phi(y)], [x, v]| [f, phi] == [x, v]);
    let _ = function!(|[x, v]| integral(|v| x * v));
    let _ = pde!(|u, x| {
        eigenvalue(x);
        -laplace(u) == x[0] * u;
    });
}
