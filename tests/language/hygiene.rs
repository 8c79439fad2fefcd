//! The macros need nothing in scope, give no warnings, and work under any name of the crate.
#![no_implicit_prelude]
#![deny(warnings)]

extern crate hypercross as renamed;

#[::core::prelude::v1::test]
fn without_any_import() {
    let k = renamed::function!(|x| 1 + x[1]);
    let problem = renamed::pde!(|[u, w], [x, y], t| {
        let unused = y;
        dt(u) == div(k * grad(u)) + w;
        w == x;
        initial(u == 0);
    });
    ::std::assert!(::std::format!("{problem}").contains("initial(u == 0)"));
    let _: renamed::form::BilinearForm<2> = renamed::form!(|u, v| volume(u * v));
}
