//! Mistakes that the macros report, each at its token. `TRYBUILD=overwrite` renews the expected messages.

#[test]
fn each_mistake_has_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
