"""A day of a market of any size, in which every unit has its own place on the runway."""

import random

from support.markets import MONDAY, every_period

GENERATORS = 10


def market_of(facilities):
    """Each of ten generators has a tenth of the units. Every half-hour is the same."""
    rng = random.Random(facilities)
    sizes = [tenths / 10 for tenths in rng.sample(range(200, 4000), facilities)]
    units = {f"UNIT{n}": size for n, size in enumerate(sizes)}
    roles = {f"GEN{n}": "generator" for n in range(GENERATORS)} | {"RET": "retailer"}

    def each(rows):
        return [own for values in rows for own in every_period([MONDAY], **values)]

    return {
        "accounts": [{"account": a, "participant": f"{a} Co", "role": roles[a]} for a in roles],
        "facilities": [
            {"facility": unit, "account": f"GEN{n % GENERATORS}", "kind": "GRF"}
            for n, unit in enumerate(units)
        ],
        "tariffs": [{"valid_from": "2021-01-01", "meuc": 1, "emc_fee": "0.3", "pso_fee": "0.2"}],
        "market_prices": each([{"usep": 100, "mfp": 20}]),
        "facility_prices": each({"facility": unit, "mep": 99} for unit in units),
        "injections": each({"facility": u, "ieq_mwh": round(units[u] / 2, 2)} for u in units),
        "withdrawals": each([{"account": "RET", "weq_mwh": round(sum(sizes) * 0.495, 3)}]),
        "schedules": each(
            {"facility": u, "energy_mw": units[u], "regulation_mw": 1} for u in units
        ),
        "reserve_prices": each([{"reserve_group": "PRIRESA", "mrp": 10}]),
        "reserve_schedules": each(
            {"facility": unit, "reserve_group": "PRIRESA", "reserve_mw": 2} for unit in units
        ),
    }
