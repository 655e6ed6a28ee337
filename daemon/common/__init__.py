"""What every layer may use: errors, text, local time, spans, decibels and wording."""
