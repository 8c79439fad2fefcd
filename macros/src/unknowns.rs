//! The first parameter of `pde!`: its unknowns. They are no pattern of Rust, so they are parsed by hand.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Error, ExprCall, Ident, Pat, Result, Token, Type, bracketed, parenthesized,
    parse::{Parse, ParseStream},
    punctuated::Punctuated,
    token::{Bracket, Paren},
};

/// `u`, `psi: Complex`, `phi(x)` or `psi(x): Complex`.
pub struct Written {
    pub pattern: Pat,
    /// The name with its axes, if it lives on only some.
    pub axes: Option<ExprCall>,
    pub complex: bool,
}

/// How the unknowns, and so the fields of a solution, are held together.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Grouping {
    #[default]
    One,
    Array,
    Tuple,
}

/// The most entries of a tuple for which the library has the trait `Unknowns`.
const MAX_TUPLE: usize = 8;

/// Skips `: Type`, and tells whether it was `Complex`.
fn is_marked_complex(input: ParseStream) -> Result<bool> {
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Ok(false);
    }
    let is_complex = |path: &syn::Path| path.segments.last().is_some_and(|last| last.ident == "Complex");
    Ok(match input.parse()? {
        Type::Array(array) => matches!(*array.elem, Type::Path(entry) if is_complex(&entry.path)),
        other => matches!(other, Type::Path(path) if is_complex(&path.path)),
    })
}

impl Parse for Written {
    fn parse(input: ParseStream) -> Result<Self> {
        let (pattern, axes) = if input.peek(Ident) && input.peek2(Paren) {
            let name: Ident = input.parse()?;
            let axes: proc_macro2::Group = input.parse()?;
            (syn::parse_quote!(#name), Some(syn::parse2(quote!(#name #axes))?))
        } else {
            (Pat::parse_single(input)?, None)
        };
        Ok(Self { pattern, axes, complex: is_marked_complex(input)? })
    }
}

/// Takes the unknowns out of a declaration, and leaves a closure that has `_` in their place.
pub fn extract(input: ParseStream) -> Result<(Vec<Written>, Grouping, TokenStream)> {
    input.parse::<Option<Token![move]>>()?;
    let bar: Token![|] = input.parse()?;
    let span = input.span();
    if input.peek(Token![|]) {
        return Err(Error::new(bar.span, crate::tree::Macro::Pde.usage()));
    }
    let (unknowns, grouping) = if input.peek(Bracket) || input.peek(Paren) {
        system(input, span)?
    } else {
        (vec![input.parse()?], Grouping::One)
    };
    let mut closure = bar.to_token_stream();
    closure.extend([quote_spanned!(span=> _), input.parse()?]);
    Ok((unknowns, grouping, closure))
}

fn system(input: ParseStream, span: Span) -> Result<(Vec<Written>, Grouping)> {
    let is_array = input.peek(Bracket);
    let entries;
    if is_array {
        bracketed!(entries in input);
    } else {
        parenthesized!(entries in input);
    }
    let mut unknowns: Vec<Written> =
        Punctuated::<_, Token![,]>::parse_terminated(&entries)?.into_iter().collect();
    let all_complex = is_marked_complex(input)?;
    unknowns.iter_mut().for_each(|unknown| unknown.complex |= all_complex);
    let Some(first) = unknowns.first() else { return Err(Error::new(span, "name at least one unknown")) };
    if is_array && unknowns.iter().all(|unknown| unknown.complex == first.complex) {
        Ok((unknowns, Grouping::Array))
    } else if unknowns.len() <= MAX_TUPLE {
        Ok((unknowns, Grouping::Tuple))
    } else {
        let message =
            format!("a system of real and complex unknowns has at most {MAX_TUPLE}: make all complex");
        Err(Error::new(span, message))
    }
}
