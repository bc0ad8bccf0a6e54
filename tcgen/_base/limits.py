"""The stated limits on input. docs/reference/language.md lists them for users."""

TEXT_BYTES = 16 * 2**20
LOG_BYTES = 256 * 2**20
NESTING = 200
NODES = 100_000
TRANSITION_CLASSES = 1_000_000
