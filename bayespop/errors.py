"""The errors and the warning that bayespop raises on purpose."""


class InputError(ValueError):
    """The data or an option cannot be used; the message names the cause and the remedy.

    Examples
    --------
    >>> import bayespop as bp
    >>> try:
    ...     bp.Raster.from_counts([3, 7], n_units=5)
    ... except bp.InputError as error:
    ...     print(error)
    A bin has 7 active units, but there are only 5 units.
    """


class SamplingError(RuntimeError):
    """A sampler produced no usable draws."""


class ReliabilityWarning(UserWarning):
    """A result was computed, but outside the conditions in which it can be trusted.

    Examples
    --------
    >>> import warnings, bayespop as bp
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bp.ReliabilityWarning)  # stop at the first one
    """
