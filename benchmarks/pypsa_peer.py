"""Clears a folder of tables with PyPSA and HiGHS, and writes bus prices: FOLDER OUT

PyPSA's losses are tangents to the curve where ours are chords. Four to each side give eight slopes,
as nine points do. It has no reserve, so it reads only the network, the loads and the energy offers.
"""

import sys
from pathlib import Path

import pandas as pd
import pypsa


def main(folder: Path, out: Path) -> None:
    names = {"bus": str, "from_bus": str, "to_bus": str}
    buses, lines, units, loads, offers = (
        pd.read_csv(folder / f"{name}.csv", dtype=names)
        for name in ("buses", "lines", "units", "loads", "energy_offers")
    )
    load = loads.pivot(index="period", columns="bus", values="load_mw")
    offers = offers[offers["period"] == 1].merge(units, on="facility").set_index("facility")
    lines = lines.set_index("line")
    r, x = lines["resistance_pu"], lines["reactance_pu"]

    network = pypsa.Network()
    network.set_snapshots(load.index)
    network.add("Bus", buses["bus"], v_nom=1)
    network.add(
        "Line",
        lines.index,
        bus0=lines["from_bus"],
        bus1=lines["to_bus"],
        r=r / 100,
        x=(r**2 + x**2) / x / 100,
        s_nom=lines["rating_mw"],
    )
    network.add("Load", load.columns, bus=load.columns, p_set=load)
    network.add(
        "Generator",
        offers.index,
        bus=offers["bus"],
        p_nom=offers["quantity_mw"],
        marginal_cost=offers["price"],
    )
    status = network.optimize(solver_name="highs", transmission_losses=4)
    if status[1] != "optimal":
        sys.exit(f"PyPSA ended with {status}")
    out.mkdir(exist_ok=True)
    network.buses_t.marginal_price.to_csv(out / "bus_prices.csv")
    (out / "cost.txt").write_text(str(network.objective))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
