"""Two buses with a price cap or a battery, small enough to clear by hand."""

from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, small_market
from support.networks import at, line, market, unit

DAYS = [MONDAY, TUESDAY, WEDNESDAY]
CAP = {"valid_from": "2021-07-01", "threshold": 500, "energy_cap": 500}


def with_battery(tables, offers, periods=(1,), days=None, **facility):
    """Adds ESS at A, with each of `offers` as a price and MW."""
    tables["units"].append(unit("ESS", "A"))
    tables["facilities"].append({"facility": "ESS", "account": "GEN", "kind": "ESS", **facility})
    tables["energy_offers"] += [
        at(period, day, facility="ESS", price=price, quantity_mw=mw)
        for day in days or [tables["loads"][0]["trading_date"]]
        for period in periods
        for price, mw in offers
    ]
    return tables


def spiking_market(spikes=None, days=DAYS):
    """USEP is 100 at a load of 200 MW, and 4,000 at the 400 MW of each spike.

    By default those are Tuesday's periods 41 to 48. Five make the average 506.25, so the cap starts
    in period 46. Its 48th period is Wednesday's 45th, when three spikes are left in the average.
    """
    spikes = {TUESDAY: range(41, 49)} if spikes is None else spikes
    offers = [("G", 100, 300), ("PEAK", 4000, 300)]
    tables = market([line("A", "B")], [unit("G", "A"), unit("PEAK", "A")], {}, [])
    for day in days:
        for period in range(1, 49):
            mw = 400 if period in spikes.get(day, ()) else 200
            tables["loads"].append(at(period, day, bus="B", load_mw=mw))
            tables["energy_offers"] += [
                at(period, day, facility=name, price=price, quantity_mw=size)
                for name, price, size in offers
            ]
    small = small_market()
    return tables | {
        "accounts": small["accounts"],
        "tariffs": small["tariffs"],
        "price_caps": [CAP],
    }


def metering(*days):
    """RET takes 100 MWh in every period, which G makes."""
    return {
        "injections": every_period(days, facility="G", ieq_mwh=100)
        + every_period(days, facility="PEAK", ieq_mwh=0),
        "withdrawals": every_period(days, account="RET", weq_mwh=100),
    }


def clear_all(desk, tables, days=DAYS):
    desk.ingest(**tables)
    outcomes = [desk.clear(day) for day in days]
    assert [own.result for own in outcomes] == ["done"] * len(days), outcomes
    return outcomes
