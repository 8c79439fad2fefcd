//! The tableaux of the built-in methods.

use super::Tableau;
use std::f64::consts::FRAC_1_SQRT_2;

/// The diagonal entry of the L-stable methods of order 2.
const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

pub(super) fn ssp_rk3() -> Tableau {
    Tableau::trusted(&[&[], &[1.0], &[0.25, 0.25]], &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0], None)
}

pub(super) fn rk4() -> Tableau {
    let b = [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];
    Tableau::trusted(&[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]], &b, None)
}

pub(super) fn backward_euler() -> Tableau {
    Tableau::trusted(&[&[1.0]], &[1.0], None)
}

pub(super) fn crank_nicolson() -> Tableau {
    Tableau::trusted(&[&[], &[0.5, 0.5]], &[0.5, 0.5], None)
}

pub(super) fn tr_bdf2() -> Tableau {
    let b = [0.5 * FRAC_1_SQRT_2, 0.5 * FRAC_1_SQRT_2, GAMMA];
    Tableau::trusted(&[&[], &[GAMMA, GAMMA], &b], &b, None)
}

/// The explicit half of Ascher, Ruuth and Spiteri's (2, 2, 2).
pub(super) fn ars2_explicit() -> Tableau {
    let b = [-FRAC_1_SQRT_2, 1.0 + FRAC_1_SQRT_2, 0.0];
    Tableau::trusted(&[&[], &[GAMMA], &b], &b, None)
}

/// The implicit half of the same.
pub(super) fn ars2_implicit() -> Tableau {
    let b = [0.0, 1.0 - GAMMA, GAMMA];
    Tableau::trusted(&[&[], &[0.0, GAMMA], &b], &b, None)
}

/// Dormand and Prince's RK5(4)7M.
#[rustfmt::skip]
pub(super) fn dormand_prince5() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[1.0 / 5.0],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0],
    ];
    let b = a[6];
    let embedded = &[5179.0 / 57600.0, 0.0, 7571.0 / 16695.0, 393.0 / 640.0, -92097.0 / 339200.0,
                     187.0 / 2100.0, 1.0 / 40.0];
    Tableau::trusted(a, b, Some(embedded))
}

/// Prince and Dormand's RK8(7)13M.
#[rustfmt::skip]
pub(super) fn dormand_prince8() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[1.0 / 18.0],
        &[1.0 / 48.0, 1.0 / 16.0],
        &[1.0 / 32.0, 0.0, 3.0 / 32.0],
        &[5.0 / 16.0, 0.0, -75.0 / 64.0, 75.0 / 64.0],
        &[3.0 / 80.0, 0.0, 0.0, 3.0 / 16.0, 3.0 / 20.0],
        &[29443841.0 / 614563906.0, 0.0, 0.0, 77736538.0 / 692538347.0, -28693883.0 / 1125000000.0,
          23124283.0 / 1800000000.0],
        &[16016141.0 / 946692911.0, 0.0, 0.0, 61564180.0 / 158732637.0, 22789713.0 / 633445777.0,
          545815736.0 / 2771057229.0, -180193667.0 / 1043307555.0],
        &[39632708.0 / 573591083.0, 0.0, 0.0, -433636366.0 / 683701615.0, -421739975.0 / 2616292301.0,
          100302831.0 / 723423059.0, 790204164.0 / 839813087.0, 800635310.0 / 3783071287.0],
        &[246121993.0 / 1340847787.0, 0.0, 0.0, -37695042795.0 / 15268766246.0,
          -309121744.0 / 1061227803.0, -12992083.0 / 490766935.0, 6005943493.0 / 2108947869.0,
          393006217.0 / 1396673457.0, 123872331.0 / 1001029789.0],
        &[-1028468189.0 / 846180014.0, 0.0, 0.0, 8478235783.0 / 508512852.0, 1311729495.0 / 1432422823.0,
          -10304129995.0 / 1701304382.0, -48777925059.0 / 3047939560.0, 15336726248.0 / 1032824649.0,
          -45442868181.0 / 3398467696.0, 3065993473.0 / 597172653.0],
        &[185892177.0 / 718116043.0, 0.0, 0.0, -3185094517.0 / 667107341.0, -477755414.0 / 1098053517.0,
          -703635378.0 / 230739211.0, 5731566787.0 / 1027545527.0, 5232866602.0 / 850066563.0,
          -4093664535.0 / 808688257.0, 3962137247.0 / 1805957418.0, 65686358.0 / 487910083.0],
        &[403863854.0 / 491063109.0, 0.0, 0.0, -5068492393.0 / 434740067.0, -411421997.0 / 543043805.0,
          652783627.0 / 914296604.0, 11173962825.0 / 925320556.0, -13158990841.0 / 6184727034.0,
          3936647629.0 / 1978049680.0, -160528059.0 / 685178525.0, 248638103.0 / 1413531060.0],
    ];
    let b = &[14005451.0 / 335480064.0, 0.0, 0.0, 0.0, 0.0, -59238493.0 / 1068277825.0,
              181606767.0 / 758867731.0, 561292985.0 / 797845732.0, -1041891430.0 / 1371343529.0,
              760417239.0 / 1151165299.0, 118820643.0 / 751138087.0, -528747749.0 / 2220607170.0,
              1.0 / 4.0];
    let embedded = &[13451932.0 / 455176623.0, 0.0, 0.0, 0.0, 0.0, -808719846.0 / 976000145.0,
                     1757004468.0 / 5645159321.0, 656045339.0 / 265891186.0,
                     -3867574721.0 / 1518517206.0, 465885868.0 / 322736535.0, 53011238.0 / 667516719.0,
                     2.0 / 45.0, 0.0];
    Tableau::trusted(a, b, Some(embedded))
}

/// The implicit half of Kennedy and Carpenter's ARK4(3)6L\[2\]SA.
#[rustfmt::skip]
pub(super) fn ark4_implicit() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[1.0 / 4.0, 1.0 / 4.0],
        &[8611.0 / 62500.0, -1743.0 / 31250.0, 1.0 / 4.0],
        &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0, 1.0 / 4.0],
        &[15267082809.0 / 155376265600.0, -71443401.0 / 120774400.0, 730878875.0 / 902184768.0,
          2285395.0 / 8070912.0, 1.0 / 4.0],
        &[82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, 1.0 / 4.0],
    ];
    let b = a[5];
    let embedded = &[4586570599.0 / 29645900160.0, 0.0, 178811875.0 / 945068544.0,
                     814220225.0 / 1159782912.0, -3700637.0 / 11593932.0, 61727.0 / 225920.0];
    Tableau::trusted(a, b, Some(embedded))
}

/// The explicit half of the same, which shares its weights.
#[rustfmt::skip]
pub(super) fn ark4_explicit() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[1.0 / 2.0],
        &[13861.0 / 62500.0, 6889.0 / 62500.0],
        &[-116923316275.0 / 2393684061468.0, -2731218467317.0 / 15368042101831.0,
          9408046702089.0 / 11113171139209.0],
        &[-451086348788.0 / 2902428689909.0, -2682348792572.0 / 7519795681897.0,
          12662868775082.0 / 11960479115383.0, 3355817975965.0 / 11060851509271.0],
        &[647845179188.0 / 3216320057751.0, 73281519250.0 / 8382639484533.0,
          552539513391.0 / 3454668386233.0, 3354512671639.0 / 8306763924573.0, 4040.0 / 17871.0],
    ];
    let Tableau { b, embedded, .. } = ark4_implicit();
    Tableau::trusted(a, &b, embedded.as_deref())
}

#[cfg(test)]
mod tests {
    //! Butcher's conditions, and the stability limits of the textbooks.

    use super::*;

    #[test]
    fn each_tableau_meets_the_conditions_of_its_order_and_no_more() {
        for (tableau, order, embedded) in [
            (ssp_rk3(), 3, None),
            (rk4(), 4, None),
            (backward_euler(), 1, None),
            (crank_nicolson(), 2, None),
            (tr_bdf2(), 2, None),
            (ars2_explicit(), 2, None),
            (ars2_implicit(), 2, None),
            (dormand_prince5(), 5, Some(4)),
            (dormand_prince8(), 8, Some(7)),
            (ark4_implicit(), 4, Some(3)),
            (ark4_explicit(), 4, Some(3)),
        ] {
            assert_eq!(tableau.order(), order);
            assert_eq!(tableau.embedded.as_ref().map(|weights| tableau.order_of(weights)), embedded);
            for weights in tableau.embedded.iter().chain([&tableau.b]) {
                let moment: f64 = weights.iter().enumerate().map(|(i, b)| b * tableau.node(i)).sum();
                assert!(order == 1 || (moment - 0.5).abs() < 1e-14, "every digit counts: {moment}");
            }
        }
    }

    #[test]
    fn the_halves_of_a_pair_share_their_nodes() {
        for (explicit, implicit) in [(ars2_explicit(), ars2_implicit()), (ark4_explicit(), ark4_implicit())] {
            assert!((0..explicit.b.len()).all(|i| (explicit.node(i) - implicit.node(i)).abs() < 1e-15));
        }
    }

    #[test]
    fn ssp_rk3_is_stable_to_root_three_on_the_imaginary_axis_and_to_2_51_on_the_real() {
        let (least, most) = ssp_rk3().stability_radii();
        assert!((least - 3.0_f64.sqrt()).abs() < 0.03 && (most - 2.51).abs() < 0.05, "{least} {most}");
    }
}
