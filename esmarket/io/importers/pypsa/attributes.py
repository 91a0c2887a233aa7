"""PyPSA's attributes and their defaults. A test holds this table to PyPSA's own."""

from __future__ import annotations

import re

from esmarket.case.parsing import cells
from esmarket.case.schema import INF, NAN

Default = float | bool | str


def _zeros(names: str) -> dict[str, Default]:
    return dict.fromkeys(names.split(), 0.0)


def _unset(names: str) -> dict[str, Default]:
    return dict.fromkeys(names.split(), NAN)


def _ones(names: str) -> dict[str, Default]:
    return dict.fromkeys(names.split(), 1.0)


def _sized(size: str, *ends: str) -> dict[str, Default]:
    return {
        **dict.fromkeys((*ends, "carrier"), ""),
        **_zeros(f"{size} {size}_min {size}_opt capital_cost fom_cost"),
        **_unset(f"{size}_set overnight_cost"),
        f"{size}_max": INF,
        f"{size}_extendable": False,
        "active": True,
    }


ENDS = ("bus", "bus0", "bus1")
COMMITMENT = {
    **_zeros("p_nom_mod start_up_cost shut_down_cost stand_by_cost"),
    **_zeros("min_up_time min_down_time down_time_before"),
    "up_time_before": 1.0,
}
RAMPS = _unset("ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down")
MAINTENANCE = {"maintenance_duration": 0.0, **_ones("maintenance_pu maintenance_events")}
_COSTS = _zeros("marginal_cost marginal_cost_quadratic")
_DISPATCHED = {
    **COMMITMENT,
    **RAMPS,
    **MAINTENANCE,
    **_COSTS,
    **_unset("p_set p_init"),
    "p_min_pu": 0.0,
    "p_max_pu": 1.0,
    "committable": False,
    "maintainable": False,
}
_STORED = {**_COSTS, **_zeros("marginal_cost_storage standing_loss"), "p_set": NAN, "sign": 1.0}
_BRANCH = {
    **_sized("s_nom", "bus0", "bus1"),
    **_zeros("x r"),
    **_ones("s_max_pu num_parallel"),
    "type": "",
    "v_ang_max": INF,
}

# What can change PyPSA's dispatch, and what the case has a place for.
INPUTS: dict[str, dict[str, Default]] = {
    "buses": {"v_nom": 1.0, "x": 0.0, "y": 0.0, "carrier": "AC", "country": ""},
    "lines": {**_BRANCH, "length": 0.0},
    "transformers": {
        **_BRANCH,
        **_zeros("tap_position phase_shift phase_shift_min phase_shift_max"),
        "tap_ratio": 1.0,
    },
    "loads": {"bus": "", "p_set": 0.0, "sign": -1.0, "active": True},
    "generators": {
        **_sized("p_nom", "bus"),
        **_DISPATCHED,
        "sign": 1.0,
        "e_sum_min": -INF,
        "e_sum_max": INF,
    },
    "links": {**_sized("p_nom", "bus0", "bus1"), **_DISPATCHED, "efficiency": 1.0, "delay": 0.0},
    "processes": {
        **_sized("p_nom", "bus0", "bus1"),
        **_DISPATCHED,
        **_zeros("delay0 delay1"),
        "rate0": -1.0,
        "rate1": 1.0,
    },
    "storage_units": {
        **_sized("p_nom", "bus"),
        **_STORED,
        **_zeros("inflow spill_cost state_of_charge_initial"),
        **_ones("p_max_pu max_hours efficiency_store efficiency_dispatch"),
        **_unset("p_dispatch_set p_store_set state_of_charge_set"),
        "p_min_pu": -1.0,
        "cyclic_state_of_charge": False,
    },
    "stores": {
        **_sized("e_nom", "bus"),
        **_STORED,
        **_zeros("e_min_pu e_initial"),
        "e_max_pu": 1.0,
        "e_set": NAN,
        "e_cyclic": False,
    },
    "global_constraints": {
        "type": "primary_energy",
        "carrier_attribute": "co2_emissions",
        "sense": "==",
        "constant": 0.0,
        "bus": "",
    },
    "shunt_impedances": {},
    "carriers": {},
    "line_types": _zeros("x_per_length r_per_length"),
    "transformer_types": _zeros("s_nom vsc vscr phase_shift tap_neutral tap_step"),
}
SIZES = {
    component: size
    for component, inputs in INPUTS.items()
    for size in ("p_nom", "s_nom", "e_nom")
    if f"{size}_extendable" in inputs
}
SERIES = re.compile(
    r".*_(min|max)_pu|(p|e|p_dispatch|p_store|state_of_charge)_set|marginal_cost.*"
    r"|(start_up|shut_down|stand_by|spill)_cost|ramp_limit_(up|down)|(efficiency|rate).*"
    r"|standing_loss|inflow|phase_shift"
)

# Where not among `INPUTS`, these are labels, or for investment, AC power flow or several periods.
NO_EFFECT: dict[str, Default] = {
    **dict.fromkeys(("type", "carrier", "unit", "location", "bus", "color", "nice_name"), ""),
    **_zeros("q_set v_mag_pu_min g b length build_year tap_side p_nom_mod s_nom_mod e_nom_mod"),
    **_zeros("co2_emissions max_relative_growth c_per_length i_nom cross_section"),
    **_zeros("v_nom_0 v_nom_1 pfe i0 tap_min tap_max"),
    **_ones("v_mag_pu_set efficiency weight terrain_factor"),
    **_unset("discount_rate investment_period"),
    **dict.fromkeys(("v_mag_pu_max", "lifetime", "max_growth"), INF),
    **dict.fromkeys(("e_initial_per_period", "state_of_charge_initial_per_period"), False),
    **dict.fromkeys(("e_cyclic_per_period", "cyclic_state_of_charge_per_period"), False),
    **dict.fromkeys(("active", "cyclic_delay", "cyclic_delay0", "cyclic_delay1"), True),
    "v_ang_min": -INF,
    "control": "PQ",
    "model": "t",
    "sign": -1.0,
    "f_nom": 50.0,
    "mounting": "ol",
    "references": "",
}
_RESULT = re.compile(
    r"[pq]\d*|e|mu(_.*)?|.*_opt|[xrgb]_pu(_eff)?|v_(mag_pu|ang|nom)|marginal_price|sub_network"
    r"|generator|status|start_up|shut_down|maintenance(_start)?|p_(dispatch|store)"
    r"|state_of_charge|spill|loss|n_mod"
)
_FURTHER_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)([2-9]|[1-9]\d)")
_UNIT = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
# As `cells.header` spells them, and without a currency.
_OWN_UNITS = {"", "mw", "mva", "mwh", "pu", "h", "kv", "km", "ohm", "ω", "deg", "degrees"}


def input_default(component: str, attribute: str) -> Default | None:
    """None if the attribute is not among the component's `INPUTS`."""
    port = _FURTHER_PORT.fullmatch(attribute) if component in ("links", "processes") else None
    if port:
        return {"bus": "", "delay": 0.0, "cyclic_delay": True}.get(port[1], 1.0)  # type: ignore[return-value]
    return INPUTS[component].get(attribute)


def has_no_effect(component: str, attribute: str) -> bool:
    known = attribute in NO_EFFECT or bool(_RESULT.fullmatch(attribute))
    return known and input_default(component, attribute) is None


def attribute_of(component: str, header: str) -> tuple[str, str]:
    """The attribute that a header spells, and its unit if that is not PyPSA's own."""
    plain = "_".join(header.lower().split())
    if input_default(component, plain) is not None or has_no_effect(component, plain):
        return plain, ""
    spellings = {cells.header(name): name for name in ("name", *INPUTS[component])}
    name, unit = found.groups() if (found := _UNIT.fullmatch(header)) else (header, "")
    if cells.header(name) not in spellings:
        return header, ""
    is_own = re.sub("^(usd|eur|gbp)", "", cells.header(unit)) in _OWN_UNITS and "%" not in unit
    return spellings[cells.header(name)], "" if is_own else unit
