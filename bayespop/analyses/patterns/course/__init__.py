"""The families in which activity has a time course: `dg-ar1` and `states`."""
