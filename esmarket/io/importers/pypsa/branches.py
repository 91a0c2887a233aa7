"""Lines and transformers."""

from __future__ import annotations

import math

from esmarket.io.importers.pypsa.assets import Asset
from esmarket.io.importers.pypsa.network import SavedNetwork

_BASE_MVA = 100


def add_branches(network: SavedNetwork) -> None:
    for branch in network.claim("lines", "transformers"):
        row = (_line if branch.component == "lines" else _transformer)(network, branch)
        row["limit_mw"] = branch.size * branch.steady("s_max_pu")
        branch.moot("carrier")
        if row["limit_mw"] == 0:
            # A rating of 0 would be unlimited here.
            branch.leave_out("as s_nom or s_max_pu is 0")
            continue
        _limit_angle(network, branch, row)
        name = branch.name
        if name in network.rows["lines"]:
            name = f"transformer {name}"
        network.add("lines", name, from_bus=branch.take("bus0"), to_bus=branch.take("bus1"), **row)


def _start(network: SavedNetwork, branch: Asset) -> Asset:
    return network.assets["buses"][branch.peek("bus0")]


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.inf


def _line(network: SavedNetwork, line: Asset) -> dict[str, float]:
    """PyPSA gives ohms. Outside an AC grid, it shares the flow by resistance."""
    start = _start(network, line)
    kind = network.assets["line_types"].get(line.take("type"))

    def ohms(part: str) -> float:
        if kind is None:
            return line.take(part)
        length = _ratio(line.take("length"), line.take("num_parallel"))
        return kind.take(f"{part}_per_length") * length

    carrier = start.peek("carrier")
    impedance = ohms("x") if carrier == "AC" else ohms("r")
    if not impedance and carrier not in ("AC", "DC"):
        impedance = ohms("x")
        line.changes.append("x shares the flow, where PyPSA takes an r of 0 on this bus carrier")
    line.moot("x", "r", "length", "num_parallel")
    return {"x_pu": _ratio(_BASE_MVA * impedance, start.take("v_nom") ** 2), "tap": 1.0}


def _transformer(network: SavedNetwork, transformer: Asset) -> dict[str, float]:
    """PyPSA gives the reactance per unit of the nominal rating."""
    kind = network.assets["transformer_types"].get(transformer.take("type"))
    if kind is None:
        x, rating_mva = transformer.take("x"), transformer.take("s_nom")
        tap, shift_deg = transformer.take("tap_ratio"), transformer.steady("phase_shift")
    else:
        percent = math.sqrt(max(kind.take("vsc") ** 2 - kind.take("vscr") ** 2, 0))
        x, rating_mva = _ratio(percent / 100, transformer.take("num_parallel")), kind.take("s_nom")
        steps = transformer.take("tap_position") - kind.take("tap_neutral")
        tap, shift_deg = 1 + steps * kind.take("tap_step") / 100, kind.take("phase_shift")
        if not (transformer.peek("s_nom_extendable") and transformer.size):
            transformer.size = rating_mva
        if not isinstance(transformer.peek("phase_shift"), float):
            shift_deg = transformer.steady("phase_shift")
    transformer.moot("x", "r", "tap_ratio", "tap_position", "num_parallel", "phase_shift")
    if transformer.peek("phase_shift_min") == transformer.peek("phase_shift_max"):
        transformer.moot("phase_shift_min", "phase_shift_max")
    return {"x_pu": _ratio(_BASE_MVA * x, rating_mva), "tap": tap, "shift_deg": shift_deg}


def _limit_angle(network: SavedNetwork, branch: Asset, row: dict[str, float]) -> None:
    """With a phase shift, the limit would differ by direction."""
    if branch.has("v_ang_max") and not row.get("shift_deg") and branch.peek("v_ang_max") > 0:
        carrier = branch.peek("carrier") or _start(network, branch).peek("carrier")
        if carrier == "AC" or branch.component == "transformers":
            radians = math.radians(branch.take("v_ang_max"))
            most_mw = _ratio(_BASE_MVA * radians, abs(row["x_pu"] * row["tap"]))
            row["limit_mw"] = min(row["limit_mw"], most_mw)
        branch.moot("v_ang_max")
