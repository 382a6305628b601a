"""Portuguese for the labels of reports and plots."""

PORTUGUESE: dict[str, str] = {}
