"""Set tests that a person attends, from typed readings or recordings. The daemon never imports these."""
