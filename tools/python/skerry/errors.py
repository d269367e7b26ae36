"""What the module raises, besides Python's own errors for bad arguments and missing files."""


class SkerryError(Exception):
    """Bad input, or a failure of disk, memory or a rank."""


class OptionError(SkerryError, ValueError):
    """The command refused an option."""


class StoppedError(SkerryError):
    """A signal stopped the job."""


class DamagedFileError(SkerryError):
    """A stored file is not what it should be, or fails its checksums."""
