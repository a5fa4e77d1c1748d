"""From Dataset to Dataset: fit, project, simulate, diagnose and compare."""
