"""A workspace's `market.toml`."""

from gridsettle.settings.engines import ClearingSettings, IslandedPricing, RegulationSettings
from gridsettle.settings.model import (
    CalendarSettings,
    LimitSettings,
    PaymentSettings,
    PricingRun,
    Role,
    RuleSettings,
    ServerSettings,
    Settings,
)
from gridsettle.settings.parsing import (
    SETTINGS_FILE,
    changed_settings,
    check_settings,
    explained,
    parse_settings,
    read_options,
    settings_beside,
)
from gridsettle.settings.reading import ReadOptions

__all__ = [
    "SETTINGS_FILE",
    "CalendarSettings",
    "ClearingSettings",
    "IslandedPricing",
    "LimitSettings",
    "PaymentSettings",
    "PricingRun",
    "ReadOptions",
    "RegulationSettings",
    "Role",
    "RuleSettings",
    "ServerSettings",
    "Settings",
    "changed_settings",
    "check_settings",
    "explained",
    "parse_settings",
    "read_options",
    "settings_beside",
]
