//! What generic code and threads expect of the public types. These compile or they do not.

use hypercross::{
    LinearMap,
    basis::{Factor, Node, Trace, Weight},
    field::{Moment, Multiplier, Norms},
    form::{BilinearForm, LinearForm, Value},
    io::Slice,
    kinetic::{Plasma, VlasovPoisson},
    operator::{Constraints, Cost},
    pde::{Coupled, Evolution},
    precondition::{Multigrid, Preconditioner},
    prelude::*,
    solve,
    space::Term,
    time,
};
use std::{fmt::Debug, sync::Arc};

const fn is_map<T: LinearMap>() {}
const fn is_shared<T: Debug + Send + Sync + 'static>() {}
const fn is_value<T: Clone + Debug + Send + Sync + 'static>() {}

/// A basis of one's own need not have any of these traits.
const fn in_any_basis<B: Basis>() {
    is_value::<(Space<B, 2>, Field<B, 2>, Moment<B, 2, 1>, Multiplier<B, 2, 1>)>();
    is_shared::<Evolution<B, 2>>();
}

const _: () = {
    in_any_basis::<Hat>();
    is_value::<(Domain<2>, Levels<2>, Node, Ranks, Function<2>, Norms)>();
    is_value::<(Factor, Trace, Weight, Term, Operator, Constraints, Cost, Preconditioner)>();
    is_value::<(Problem<2>, Problem<2, Coupled<2>>, BilinearForm<2>, LinearForm<2>, VlasovPoisson<1, 2>)>();
    is_value::<(solve::Options, solve::Report, time::Options, time::Report, time::Stepper, Method)>();
    is_value::<(Multigrid, solve::Direct, Value, Slice)>();
    is_shared::<(Plasma<Alpert<2>, 1, 2>, hypercross::Error)>();
    is_map::<&Operator>();
    is_map::<Box<dyn LinearMap>>();
    is_map::<Arc<Multigrid>>();
};
