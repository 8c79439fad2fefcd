//! Short sums of products that approximate a function.
