"""The files of the Western Regional Power Committee, WRPC, and a user's list of entities."""

from dataclasses import replace

import polars as pl

from gridsettle.authoring import (
    PARTICIPANT,
    Column,
    FileFormats,
    decimal,
    published_layout,
    published_statement,
)
from india_deviation.market import BLOCKS, ENTITIES, MARKET

EACH_ENTITY = "*_DSM-2024_Data.csv"
WHOSE = {"Date": "trading_date", "Block": "period", "Constituents": "account"}

# The published amounts and the file's own deviation are not listed, so no rule can read them.
INPUTS = WHOSE | {
    "Freq(Hz)": "frequency_hz",
    "Actual (MWH)": "actual_mwh",
    "Schedule (MWH)": "schedule_mwh",
    "SRAS (MWH)": "sras_mwh",
    "WS Seller Capacity (Mwh)": "capacity_mwh",
    "Normal Rate (p/Kwh)": "normal_rate",
    "Gen Variable Charges (p/Kwh)": "variable_charge",
    "Wt. Avg. Hybrid Rate (p/Kwh)": "hybrid_rate",
    "Ref. Rate (p/Kwh)": "reference_rate",
    "Wt.Avg. ACP DAM Rate (p/Kwh)": "day_ahead_price",
    "RE Gen PPA Rate (p/Mwh)": "ppa_rate",
}


def held_by_themselves(entities: pl.DataFrame) -> pl.DataFrame:
    """An entity is its own participant, unless the file names one."""
    named = ["participant"] if "participant" in entities.columns else []
    return entities.with_columns(participant=pl.coalesce(*named, "account"))


ENTITY_LIST: dict[str, str | Column] = {
    "entity": "account",
    "account": "account",
    "kind": replace(ENTITIES.values[0], optional=False, may_be_missing=True),
    "participant": replace(PARTICIPANT, optional=True),
    "valid_from": "valid_from",
    "valid_to": "valid_to",
}

SETTLED = WHOSE | {
    "DSM Payable (Rs.)": Column("payable", decimal(2), "What the entity pays to the pool"),
    "DSM Receivable (Rs.)": Column("receivable", decimal(2), "What the pool pays to it"),
}


def net(rows: pl.DataFrame) -> pl.DataFrame:
    amount = pl.col("receivable") - pl.col("payable")
    return rows.with_columns(charge=pl.lit("DSM"), amount=amount.cast(decimal(2)))


FORMATS = FileFormats(
    MARKET,
    "WRPC",
    [
        published_layout("entities", ENTITIES, ENTITY_LIST, reshape=held_by_themselves),
        published_layout("WRPC blocks", BLOCKS, INPUTS, members=EACH_ENTITY),
    ],
    statements=[published_statement("WRPC account", SETTLED, reshape=net, members=EACH_ENTITY)],
)
