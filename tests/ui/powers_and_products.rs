use hypercross::prelude::*;

fn main() {
    function!(|x| 1 + x[0] ^ 2);
    function!(|x| x[0] ** 2);
    function!(|[x, y]| 2x + y);
    function!(|[x, y]| x(1 - y));
    function!(|[x, y]| 2π * x);
    function!(|[x, y]| 2a11 * x);
}
