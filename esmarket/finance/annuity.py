"""What a capital cost comes to for each day."""

DAYS_A_YEAR = 365


def daily_share(discount_rate: float, lifetime_years: float, fixed_om_share: float) -> float:
    """The share of a capital cost that is due each day: the annuity, and fixed O&M."""
    rate, years = discount_rate, lifetime_years
    annuity = 1 / years if rate < 1e-9 else rate / (1 - (1 + rate) ** -years)
    return (annuity + fixed_om_share) / DAYS_A_YEAR
