//! The choice of instruction set, and with it of the vectors that fill its registers.
//!
//! The sums of a pass must all stay in registers: one that spills makes each multiply-add wait for memory. So a plan is
//! cut for the machine that it runs on.

use super::simd::{Lane, Lanes};
use fearless_simd::{Level, Simd, SimdBase, SimdFloat};

/// Lanes in a vector of AVX-512, and of any other instruction set.
pub(super) const WIDE: usize = 8;
pub(super) const NARROW: usize = 4;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instructions {
    pub(super) level: Level,
    /// Of a vector.
    pub(super) lanes: usize,
}

#[cfg(test)]
thread_local! {
    static CHOSEN: std::cell::Cell<Option<Instructions>> = const { std::cell::Cell::new(None) };
}

impl Instructions {
    pub(super) fn best() -> Self {
        #[cfg(test)]
        if let Some(chosen) = CHOSEN.get() {
            return chosen;
        }
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        if level.as_avx512().is_some() {
            return Self { level, lanes: WIDE };
        }
        Self { level, lanes: NARROW }
    }

    /// Calls `work` with each in turn as the best: narrow vectors at the lowest level and at the highest, and wide ones,
    /// which are emulated where the machine lacks them.
    #[cfg(test)]
    pub(crate) fn with_each(mut work: impl FnMut(Self)) {
        let widest = if cfg!(target_arch = "x86_64") { WIDE } else { NARROW };
        for (level, lanes) in [(Level::baseline(), NARROW), (Level::new(), NARROW), (Level::new(), widest)] {
            CHOSEN.set(Some(Self { level, lanes }));
            work(Self { level, lanes });
        }
        CHOSEN.set(None);
    }
}

/// An instruction set in a type.
pub(super) trait Machine: Copy {
    type Token: Simd;
    type Vector<T: Lane>: Lanes<Self::Token, T> + SimdFloat<Self::Token, Element = T>;
    const LANES: usize;
    /// The vectors of sums that fit its registers, beside the sources and the weights.
    const SUMS: usize;

    fn token(self) -> Self::Token;
}

/// The entries of one of its vectors, in memory.
pub(super) type Entries<M, T> = <<M as Machine>::Vector<T> as SimdBase<<M as Machine>::Token>>::Array;

/// AVX-512, with 32 registers.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(super) struct Wide<S>(pub(super) S);

impl<S: Simd> Machine for Wide<S> {
    type Token = S;
    type Vector<T: Lane> = T::Eight<S>;
    const LANES: usize = WIDE;
    const SUMS: usize = 16;

    #[inline(always)]
    fn token(self) -> S {
        self.0
    }
}

/// AVX2 with 16 registers, or NEON with 32 that are half as long. SSE2 has only 16 of those.
#[derive(Clone, Copy)]
pub(super) struct Narrow<S>(pub(super) S);

impl<S: Simd> Machine for Narrow<S> {
    type Token = S;
    type Vector<T: Lane> = T::Four<S>;
    const LANES: usize = NARROW;
    const SUMS: usize = if cfg!(target_arch = "aarch64") || S::f64s::LEN >= NARROW { 12 } else { 8 };

    #[inline(always)]
    fn token(self) -> S {
        self.0
    }
}

/// Runs `body` with the [`Machine`] of some [`Instructions`]. On x86-64 those below AVX2 share the baseline's code: a copy
/// for SSE4.2 would gain nothing on floating-point numbers, and lengthen the build.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($instructions:expr, $machine:pat => $body:expr) => {{
        use $crate::kernel::machine::{Instructions, Narrow, WIDE, Wide};
        let Instructions { level, lanes } = $instructions;
        match (lanes, level.as_avx512(), level.as_avx2(), level.as_sse2()) {
            (WIDE, Some(token), ..) => dispatch!(@with Wide, token, $machine => $body),
            #[cfg(test)]
            (WIDE, .., Some(token)) => dispatch!(@with Wide, token, $machine => $body),
            (.., Some(token), _) => dispatch!(@with Narrow, token, $machine => $body),
            (.., Some(token)) => dispatch!(@with Narrow, token, $machine => $body),
            _ => unreachable!("every x86-64 processor has SSE2"),
        }
    }};
    (@with $width:ident, $token:ident, $machine:pat => $body:expr) => {
        fearless_simd::Simd::vectorize($token, #[inline(always)] || {
            let $machine = $width($token);
            $body
        })
    };
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! dispatch {
    ($instructions:expr, $machine:pat => $body:expr) => {
        fearless_simd::dispatch!($instructions.level, token => {
            let $machine = $crate::kernel::machine::Narrow(token);
            $body
        })
    };
}

pub(super) use dispatch;
