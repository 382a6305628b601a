"""Options that several commands' tests share."""

FEW_DRAWS = ["--draws", 20, "--burn", 20, "--chains", 1, "--jobs", 1]
