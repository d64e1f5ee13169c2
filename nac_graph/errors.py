"""The exceptions and the warnings that the library raises on purpose."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class NotCountsError(InputError):
    """A value is fractional, negative, not finite or too large."""


class NotTextError(InputError):
    """A file holds no lines of text that can be read with the options in force."""


class ReliabilityWarning(UserWarning):
    """The answer was computed, but the data are too thin or too unclear for it to be trusted."""


class PluginWarning(UserWarning):
    """A plugin failed and was left out."""
