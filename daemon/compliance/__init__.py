"""From records and events to verdicts and alerts."""
