"""QuantLib's finite differences on the puts of examples/options.rs, printed as `name error seconds` for rising grids.

The error is the largest over three spots, relative to the price at the money. One solve gives one spot, and the time is
the CPU time of the quickest. Lines that begin with `#` hold the reference prices.
"""
import time

import QuantLib as ql

START = ql.Date(1, 1, 2026)
COUNTER = ql.Actual365Fixed()
VOLATILITIES = [0.3, 0.35, 0.4, 0.45, 0.25]
# Time steps; then points in price and in variance, or on each asset's axis.
GRIDS = {
    "heston": [(steps, 2 * steps, steps) for steps in (25, 36, 50, 100, 140, 200)],
    "basket3": [(20, 20), (30, 30), (40, 45), (50, 60)],
    "basket4": [(16, 16), (20, 24), (24, 32), (28, 40)],
    "basket5": [],
}


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(START, rate, COUNTER))


def heston_engine(spot, grid):
    process = ql.HestonProcess(curve(0.025), curve(0.0), spot, 0.04, 1.5, 0.04, 0.3, -0.9)
    model = ql.HestonModel(process)
    return ql.FdHestonVanillaEngine(model, *grid) if grid else ql.AnalyticHestonEngine(model)


def basket_engine(spot, grid, count):
    processes = []
    for volatility in VOLATILITIES[:count]:
        surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(START, ql.NullCalendar(), volatility, COUNTER))
        processes.append(ql.BlackScholesMertonProcess(spot, curve(0.0), curve(0.05), surface))
    correlations = ql.Matrix([[1.0 if i == j else 0.5 for j in range(count)] for i in range(count)])
    if not grid:
        return ql.ChoiBasketEngine(processes, correlations, 20.0)
    steps, points = grid
    return ql.FdndimBlackScholesVanillaEngine(processes, correlations, [points] * count, steps)


def prices(name, grid=None):
    """The prices at the three spots, and the least time. Without a grid they are the reference."""
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100.0)
    exercise = ql.EuropeanExercise(START + 365)
    values, times = [], []
    for level in (90.0, 100.0, 110.0):
        spot = ql.QuoteHandle(ql.SimpleQuote(level))
        if name == "heston":
            option = ql.VanillaOption(payoff, exercise)
            option.setPricingEngine(heston_engine(spot, grid))
        else:
            count = int(name[-1])
            option = ql.BasketOption(ql.AverageBasketPayoff(payoff, count), exercise)
            option.setPricingEngine(basket_engine(spot, grid, count))
        before = time.process_time()
        values.append(option.NPV())
        times.append(time.process_time() - before)
    return values, min(times)


if __name__ == "__main__":
    ql.Settings.instance().evaluationDate = START
    for name, grids in GRIDS.items():
        reference, _ = prices(name)
        print("#", name, *reference)
        for grid in grids:
            values, seconds = prices(name, grid)
            error = max(abs(value - right) for value, right in zip(values, reference)) / reference[1]
            print(f"{name} {error:.2e} {seconds:.4f}", flush=True)
