"""Tables from loggers and spreadsheets."""
