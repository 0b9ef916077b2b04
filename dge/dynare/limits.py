"""The limits on a model file, which bound the time and the memory that reading it takes."""

from estimation.errors import InputError

CHARACTERS = 4_000_000  # of a file, and of the text after its macros
NESTING = 100  # of brackets, signs, macro blocks and included files
MACRO_STEPS = 2_000_000  # lines written, operations, and elements of lists
LIST_LENGTH = 100_000  # of a macro's list or text, and of a MATLAB matrix
OPERATIONS = 3_000_000  # to build the expressions and their derivatives
VARIABLES, SHOCKS, PARAMETERS = 3_000, 1_000, 20_000
SHIFT = 1_000  # the longest lead or lag
PERIODS = 20_000
STEADY_STATES = 100  # that one result depends on


class TooLarge(InputError):
    """A limit has been passed. Whoever knows the file and the line adds them."""

    def __init__(self, what: str, limit: int, cure: str = "Make the model smaller.") -> None:
        super().__init__(f"{what}: the limit is {limit:,}. {cure}")
