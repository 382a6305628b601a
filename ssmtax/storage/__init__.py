"""Keep fits, posteriors and forecasts in one versioned format, with no pickle in it."""
