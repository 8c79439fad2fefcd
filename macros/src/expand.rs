//! From the checked tree to calls of the public API.
//!
//! Every path starts at the library or at `::core`, and the methods of `Value` are called by their paths, so that
//! nothing in the user's scope can change the meaning.

use crate::{
    tree::{
        Capture, Declaration, Equality, Face, Fold, Header, Kind, Macro, Node, Range, Statement, Variable,
    },
    unknowns::Grouping,
    words::{Rule, Word},
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

struct Expander<'a> {
    library: &'a TokenStream,
    /// The path of `Value`.
    value: TokenStream,
}

/// A name of the expansion's own, which the user's code cannot see.
fn hidden(name: &str, number: usize) -> Ident {
    format_ident!("__{name}{number}", span = Span::mixed_site())
}

fn variable(variable: Variable) -> Ident {
    hidden("value", variable.0)
}

fn grouped(grouping: Grouping, entries: &[impl ToTokens]) -> TokenStream {
    match grouping {
        Grouping::One => quote!(#(#entries)*),
        Grouping::Array => quote!([#(#entries),*]),
        Grouping::Tuple => quote!((#(#entries,)*)),
    }
}

pub fn declaration(
    library: &TokenStream,
    declaration: &Declaration,
    highest_axis: Option<(usize, Span)>,
) -> TokenStream {
    let expander = Expander { library, value: quote!(#library::form::Value) };
    let (header, value) = (&declaration.header, &expander.value);
    let (x, t, problem) = (variable(Variable::POSITION), variable(Variable::TIME), hidden("problem", 0));

    let coordinates = header.coordinates.iter().enumerate().map(|(axis, &coordinate)| {
        let coordinate = variable(coordinate);
        quote!(let #coordinate = #value::at(&#x, #axis);)
    });
    let captures = declaration.captures.iter().enumerate().map(|(number, source)| {
        let (name, captured) = (hidden("captured", number), expander.capture(source));
        quote!(let #name = #captured;)
    });
    let complex = header.complex.iter().map(|&unknown| variable(unknown));
    let complex = complex.map(|unknown| quote!(let #unknown = #problem.complex(#unknown);));
    let restrictions = header.restricted.iter().map(|(unknown, axes)| {
        let (unknown, axes) = (variable(*unknown), expander.node(axes));
        quote!(let #unknown = #problem.on_axes(&#unknown, #axes);)
    });
    let eigenvalue = header.eigenvalue.map(variable).map(|name| quote!(let #name = #problem.eigenvalue();));
    let statements = expander.statements(&declaration.statements);
    let result = declaration.value.as_ref().map(|node| expander.node(node));
    let body = quote!({ #(#coordinates)* #(#captures)* #(#complex)* #(#restrictions)* #eigenvalue #statements #result });

    let dimension = header.dimension.as_ref().map_or(quote!(_), |dimension| quote!({ #dimension }));
    let unknowns: Vec<Ident> = header.unknowns.iter().map(|(_, unknown)| variable(*unknown)).collect();
    let count = unknowns.len();
    let declared = match declaration.which {
        Macro::Function => quote!(#library::function::Function::declare(|#x| #body)),
        Macro::Form if header.is_nonlinear => {
            quote!(#library::form::NonlinearForm::declare(|#(#unknowns,)* #x| #body))
        }
        Macro::Form if count == 1 => {
            quote!(#library::form::LinearForm::declare(|#(#unknowns,)* #x| #body))
        }
        Macro::Form => quote!(#library::form::BilinearForm::declare(|#(#unknowns,)* #x| #body)),
        Macro::Pde => {
            let (kind, names) = expander.unknowns(header);
            let unknowns = grouped(header.grouping, &unknowns);
            quote!(#library::pde::Problem::<_, #kind>::declare(#names, |#problem, #unknowns, #x| {
                let #t = #value::time();
                #body
            }))
        }
    };
    let (token, path) = (hidden("dimension", 0), quote!(#library::form::expansion::Dimension));
    let check = highest_axis.map(|(axis, span)| {
        // The dimension is inferred after macros have run, so this check waits for the code to be generated.
        let message = format!(
            "axis {axis} is out of range: axes count from 0, so it needs {} dimensions or more",
            axis + 1
        );
        let assertion = quote_spanned!(span=> const { ::core::assert!(#axis < __D, #message) });
        quote!({
            fn has_axis<const __D: ::core::primitive::usize>(_: #path<__D>) {
                #assertion
            }
            has_axis(#token);
        })
    });
    quote!({
        let #token = #path::<#dimension>;
        #check
        #token.of(#declared)
    })
}

impl Expander<'_> {
    /// The type that says what the unknowns of a problem are, and their names in its shape.
    fn unknowns(&self, header: &Header) -> (TokenStream, TokenStream) {
        let library = self.library;
        let one = |(name, unknown): &(Ident, Variable)| {
            let [name, re, im] = [name.to_string(), format!("re({name})"), format!("im({name})")];
            match header.complex.contains(unknown) {
                true => (quote!(#library::Complex), quote!(#library::field::ReIm { re: #re, im: #im })),
                false => (quote!(#library::pde::Single), quote!(#name)),
            }
        };
        let (kinds, names): (Vec<_>, Vec<_>) = header.unknowns.iter().map(one).unzip();
        let count = kinds.len();
        let kind = match header.grouping {
            Grouping::Array if header.complex.is_empty() => quote!(#library::pde::Coupled<#count>),
            Grouping::Array => quote!([#library::Complex; #count]),
            grouping => grouped(grouping, &kinds),
        };
        (kind, grouped(header.grouping, &names))
    }

    fn capture(&self, Capture { source, at_position }: &Capture) -> TokenStream {
        let (value, x) = (&self.value, variable(Variable::POSITION));
        let name = source.to_string().replace(' ', "");
        let span = source.clone().into_iter().next().map_or(Span::call_site(), |token| token.span());
        let reference = match source.clone().into_iter().count() {
            1 => quote_spanned!(span=> &#source),
            _ => quote_spanned!(span=> &(#source)),
        };
        let dimension = hidden("dimension", 0);
        match at_position {
            true => quote!(#dimension.capture(#name, #reference, &#x)),
            false => quote!(#value::capture(#name, #reference, &#x)),
        }
    }

    fn statements(&self, statements: &[Statement]) -> TokenStream {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&self, statement: &Statement) -> TokenStream {
        let problem = hidden("problem", 0);
        let sides = |equality: &Equality| {
            let (left, right) = (self.node(&equality.left), self.node(&equality.right));
            quote!(#left, #right)
        };
        match statement {
            Statement::Let(name, value) => {
                let (name, value) = (variable(*name), self.node(value));
                quote!(let #name = #value;)
            }
            Statement::Equation(equality) => {
                let sides = sides(equality);
                quote!(#problem.equation(#sides);)
            }
            Statement::On(faces, equality) => {
                let (faces, sides) = (self.faces(faces), sides(equality));
                quote!(#problem.on(#faces, #sides);)
            }
            Statement::Initial(equality) => {
                let sides = sides(equality);
                quote!(#problem.initial(#sides);)
            }
            Statement::For(range, body) => {
                let (index, bounds, body) =
                    (variable(range.index), self.bounds(range), self.statements(body));
                quote!(for #index in #problem.range(#bounds) { #body })
            }
            Statement::If(condition, then, otherwise) => {
                let (condition, then, otherwise) =
                    (self.node(condition), self.statements(then), self.statements(otherwise));
                quote!(if #problem.holds(#condition) { #then } else { #otherwise })
            }
        }
    }

    fn faces(&self, faces: &[Face]) -> TokenStream {
        let library = self.library;
        let faces = faces.iter().map(|face| match face {
            Face::Boundary => quote!(boundary()),
            Face::Lower(axis) | Face::Upper(axis) => {
                let (end, axis) = (
                    if matches!(face, Face::Lower(_)) { quote!(lower) } else { quote!(upper) },
                    self.node(axis),
                );
                quote!(#end(#axis))
            }
        });
        quote!(#(#library::form::Faces::#faces)|*)
    }

    fn bounds(&self, range: &Range) -> TokenStream {
        let (value, x) = (&self.value, variable(Variable::POSITION));
        let Some(bounds) = &range.bounds else { return quote!(0.0, #value::dim(&#x)) };
        let (start, end) = (self.node(&bounds.0), self.node(&bounds.1));
        quote!(#start, #end)
    }

    /// An expression of type `Value`, which binds as tightly as a call.
    fn node(&self, node: &Node) -> TokenStream {
        let (value, x) = (&self.value, variable(Variable::POSITION));
        let list = |nodes: &[Node]| nodes.iter().map(|node| self.node(node)).collect::<Vec<_>>();
        let copy = |name: Ident| quote!(<#value as ::core::convert::From<_>>::from(&#name));
        match &node.kind {
            Kind::Number(number) => quote!(<#value as ::core::convert::From<_>>::from(#number)),
            Kind::Variable(name) => copy(variable(*name)),
            Kind::Captured(number) => copy(hidden("captured", *number)),
            Kind::Rust(source) => self.capture(source),
            Kind::Dim => quote!(#value::dim(&#x)),
            Kind::Normal => quote!(#value::normal(&#x)),
            Kind::Width => quote!(#value::width()),
            Kind::Array(entries) => {
                let entries = list(entries);
                quote!(#value::list([#(#entries),*]))
            }
            Kind::Word(word, operands) => self.word(word, &list(operands)),
            Kind::Index(base, index) => {
                let (base, index) = (self.node(base), self.node(index));
                quote!(#value::at(&#base, #index))
            }
            Kind::Call(callee, arguments) => {
                let (callee, arguments) = (self.node(callee), list(arguments));
                quote!(#value::call(&#callee, [#(#arguments),*]))
            }
            Kind::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.node(part));
                quote!(#value::select(&#condition, || #then, || #otherwise))
            }
            Kind::Block(bindings, result) if bindings.is_empty() => self.node(result),
            Kind::Block(bindings, result) => {
                let (bindings, result) = (self.statements(bindings), self.node(result));
                quote!(({ #bindings #result }))
            }
            Kind::Over(fold, range, body) => {
                let (index, bounds, body) = (variable(range.index), self.bounds(range), self.node(body));
                let entries = quote!(#value::vector(#bounds, |#index| #body));
                match fold {
                    Fold::Sum => quote!(#value::sum(&#entries)),
                    Fold::Product => quote!(#value::prod(&#entries)),
                    Fold::Vector => entries,
                }
            }
            Kind::Boundary(faces, integrand) => {
                let (faces, integrand) = (self.faces(faces), self.node(integrand));
                quote!(#value::boundary(&#integrand, #faces))
            }
            Kind::Integral(axes, integrand) => {
                let (axes, integrand) = (self.node(axes), self.node(integrand));
                quote!(#value::integral(&#integrand, #axes))
            }
        }
    }

    fn word(&self, word: &Word, operands: &[TokenStream]) -> TokenStream {
        let (first, second) = (&operands[0], operands.get(1));
        let (value, x) = (&self.value, variable(Variable::POSITION));
        match word.name {
            "negate" => quote!((-#first)),
            "!" => quote!((!#first)),
            "+" => quote!((#first + #second)),
            "-" => quote!((#first - #second)),
            "*" => quote!((#first * #second)),
            "/" => quote!((#first / #second)),
            _ => {
                let method = format_ident!("{}", word.method);
                let second = match second {
                    None if word.takes_coordinates() || word.rule == Rule::Jump => quote!(&#x),
                    _ if word.rule == Rule::Logic => quote!(|| #second),
                    _ => quote!(#second),
                };
                quote!(#value::#method(&#first, #second))
            }
        }
    }
}
