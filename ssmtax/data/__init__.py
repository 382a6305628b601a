"""Tables, dates and numbers; official workbooks; embedded data."""
