"""Plots, text and the HTML report.

Each kind of data has a module of its name here, with `plot_fit(fit)`,
`plot_comparison(comparison)`, `answer(comparison)`, `sections(comparison)` and
`methods(comparison)`.
"""
