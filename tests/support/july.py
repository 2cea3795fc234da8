"""Synthetic facilities and meters to go with a real USEP file."""

import csv
import random
from collections import defaultdict


def generated_market(usep_file, facilities, retailers):
    """Metering follows the file's demand, with losses of 1%, and facility prices lie near USEP."""
    rng = random.Random(7)
    owners = {f"UNIT{n}": f"GEN{n % 10}" for n in range(facilities)}
    holders = {f"METER{n}": f"RET{n % retailers}" for n in range(5 * retailers)}
    roles = dict.fromkeys(owners.values(), "generator") | dict.fromkeys(
        holders.values(), "retailer"
    )
    tables = defaultdict(
        list,
        accounts=[{"account": a, "participant": a, "role": role} for a, role in roles.items()],
        facilities=[{"facility": f, "account": a, "kind": "GRF"} for f, a in owners.items()],
        meters=[{"meter": meter, "account": account} for meter, account in holders.items()],
        tariffs=[{"valid_from": "2021-07-01", "meuc": 0.13, "emc_fee": 0.3491, "pso_fee": 0.29}],
    )
    with usep_file.open(newline="") as file:
        for line in csv.DictReader(file):
            when = {"trading_date": line["DATE"], "period": line["PERIOD"]}
            usep, mwh = float(line["USEP ($/MWh)"]), float(line["DEMAND (MW)"]) / 2
            sizes = [rng.uniform(0.5, 1.5) for _ in owners]
            for number, (facility, size) in enumerate(zip(owners, sizes, strict=True)):
                unit, ieq = {**when, "facility": facility}, round(mwh * size / sum(sizes), 3)
                tables["injections"].append({**unit, "ieq_mwh": ieq})
                mep = round(usep * rng.uniform(0.98, 1), 2)
                tables["facility_prices"].append({**unit, "mep": mep})
                if number < 8:
                    group = ("PRIRES", "CONRES")[number % 2] + "ABCD"[number // 2]
                    tables["schedules"].append({**unit, "energy_mw": 2 * ieq, "regulation_mw": 12})
                    reserve = {**unit, "reserve_group": group, "reserve_mw": 60}
                    tables["reserve_schedules"].append(reserve)
            for meter in holders:
                kwh = round(990 * mwh / len(holders) * rng.uniform(0.99, 1.01), 1)
                tables["meter_reads"].append({**when, "meter": meter, "kwh": kwh})
    return tables
