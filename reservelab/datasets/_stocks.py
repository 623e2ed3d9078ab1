"""Life histories of the three Florida Keys species."""

from __future__ import annotations

from reservelab.fishery import Stock
from reservelab.keywords import checks_keywords

RVC = "Maturity, capture length and weight: NOAA Reef Visual Census (RVC) species table."
FROM_LENGTHS = "F: by Beverton and Holt's formula from the mean length, {} cm, of legal fish at open Keys stations."
FROM_AGE = "M: derived from the maximum age, assuming that 5 % reach it."


@checks_keywords
def florida_keys_stocks() -> dict[str, Stock]:
    """Red grouper, white grunt and yellowtail snapper by name. Each stock's `source` says where its values are from.

    Published values conflict, and these are one coherent choice, fit for teaching rather than for an assessment.

    These stocks are not fitted to any area. The simulated Keys come with mean lengths to fit them to: the file
    `mean_lengths.csv` has the mean length in cm of legal fish, with a row for each region and a column for each stock.
    Those lengths are simulated, so use them with the simulated area only.

    Returns
    -------
    dict of str to Stock
        By the name of the feature that maps each stock in `florida_keys()`.

    See Also
    --------
    florida_keys : The area.
    reservelab.fit_stock : Fits a stock to the lengths.

    Examples
    --------
    >>> import pandas as pd
    >>> import reservelab as rl
    >>> area = rl.datasets.florida_keys()
    >>> lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")
    >>> fitted = {
    ...     name: rl.fit_stock(area, stock, name, "effort", rl.HomeRange(3), mean_length=lengths[name])
    ...     for name, stock in rl.datasets.florida_keys_stocks().items()
    ... }
    >>> round(fitted["white_grunt"].effort_power, 1)
    0.3
    """
    # The RVC gives weight from length in millimetres.
    stocks = [
        Stock(
            "red_grouper", 82.9, 0.13, -1.202, 0.14, 29, 1.13e-5 * 10**3.035, 3.035, 43.4, 50, 0.19,
            sex_change_age=13, sex_change_width=8,
            source="Growth, M and maximum age: GCOOS RESTORE species profile (Gulf of Mexico). Half are male at 13 "
            f"years: Collins et al. 2002; the width of that change is assumed. {RVC} {FROM_LENGTHS.format(59.2)}",
        ),
        Stock(
            "white_grunt", 38.8, 0.265, 0, 0.166, 18, 8.35e-6 * 10**3.1612, 3.1612, 18, 20, 0.97,
            source="Linf and K: FishLife estimates, not specific to Florida; t0 is assumed. Maximum age: a species "
            f"account citing Murie and Parkyn 2005. {FROM_AGE} {RVC} {FROM_LENGTHS.format(23.6)}",
        ),
        Stock(
            "yellowtail_snapper", 48.38, 0.17, -1.87, 0.23, 13, 7.75e-5 * 10**2.718, 2.718, 19.9, 26, 0.63,
            source=f"Growth and maximum age: Garcia et al. 2003. {FROM_AGE} {RVC} {FROM_LENGTHS.format(29.7)}",
        ),
    ]  # fmt: skip
    return {stock.name: stock for stock in stocks}
