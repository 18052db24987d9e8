"""Management procedures tried on a fitted system: data, assessment, rule and catch, year after year."""
