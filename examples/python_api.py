"""Load a case, edit it, sweep β, and read the answer as DataFrames."""

import esmarket as es

case = es.load_case("rts_gmlc")
case.lines["limit_mw"] *= 0.8

results = es.run(
    case,
    [es.BetaWeighted(beta) for beta in (0, 1)],
    storage=es.Storage(max_sites=3, max_energy_mwh=100),
    days=1,
)
print(results.results[["beta", "status", "savings", "net_benefit", "profit", "market_profit"]])
print(results.sites)
