"""Singapore's commands that publish nothing. The ways in reach them by `installed.market_tool`."""
