"""What technicians type: documents, units and schedules, and mistakes with their lines."""
