use hypercross::prelude::*;

fn main() {
    form!(|u, v, x| volume(u * u * v));
    form!(|u, v, x| volume(sin(u) * v));
    form!(|u, v, x| volume(v / u));
    form!(|u, v, x| volume((u + 1) * v));
    form!(|u, v, x| volume(u * v) + boundary(x[0] * v));
    form!(|u, v, x| volume(dot(grad(u), x)));
    form!(|u, v, x| volume(if u > 0 { u } else { 0 } * v));
    form!(|v, x| volume(v * v));
}
