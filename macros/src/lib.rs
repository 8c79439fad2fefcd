//! The compiler behind `pde!`, `form!` and `function!` of the crate `hypercross`, which documents the language.
//!
//! It parses a declaration into a tree, checks shapes and linearity on the tree, and expands it to calls of
//! the public API. Each macro takes the path of that crate, then the declaration.
//!
//! Do not depend on this crate: it serves only the `hypercross` of the same version.

mod check;
mod expand;
mod facts;
mod header;
mod parse;
mod tree;
mod unknowns;
mod words;

use proc_macro::TokenStream;
use tree::Macro;

fn compile(which: Macro, input: TokenStream) -> TokenStream {
    let mut tokens = proc_macro2::TokenStream::from(input).into_iter();
    let library = tokens.next().into_iter().collect();
    let expanded = parse::declaration(which, tokens.collect()).and_then(|declaration| {
        let highest_axis = check::declaration(&declaration)?;
        Ok(expand::declaration(&library, &declaration, highest_axis))
    });
    expanded.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Compiles equations and their conditions.
#[proc_macro]
pub fn pde(input: TokenStream) -> TokenStream {
    compile(Macro::Pde, input)
}

/// Compiles a bilinear or linear form.
#[proc_macro]
pub fn form(input: TokenStream) -> TokenStream {
    compile(Macro::Form, input)
}

/// Compiles a function of the coordinates.
#[proc_macro]
pub fn function(input: TokenStream) -> TokenStream {
    compile(Macro::Function, input)
}
