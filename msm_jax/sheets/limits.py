"""The largest input that is read. Each limit is far above real use, and stops a wrong file from hanging a run."""

MOST_YEARS = 1000
MOST_AGES = 200
MOST_SPECIES = 100
MOST_FLEETS = 500
# Years times the ages of all species.
MOST_STOCK_CELLS = 500_000

MOST_FILE_BYTES = 50_000_000
MOST_SETTINGS_BYTES = 1_000_000
MOST_UNPACKED_BYTES = 300_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 10_000_000
