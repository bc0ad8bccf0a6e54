"""The typed fields in which a method says what it needs, what it gives, and how much work that is."""

import enum
import math
from dataclasses import dataclass


class Form(enum.Enum):
    """The form in which a method needs a model.

    Attributes
    ----------
    MARKOV_MODEL
        Transition classes, `problem.model`. A model that needs the times of single jobs refuses them.
    NETWORK
        The declared nodes and routes, `problem.description.network`.
    PRODUCT_FORM
        Service centres and routing probabilities, `problem.description.outline()`.
    LAYERED
        Tasks, entries and processors, `problem.description.layered`.
    """

    MARKOV_MODEL = enum.auto()
    NETWORK = enum.auto()
    PRODUCT_FORM = enum.auto()
    LAYERED = enum.auto()


class Question(enum.Flag):
    """What a method can be asked for. Combine the members with `|`.

    Attributes
    ----------
    LONG_RUN
        The long-run means of the measures.
    OVER_TIME
        The measures at `options.times`.
    PROPERTIES
        The queries of a property file.
    DISTRIBUTIONS
        The distribution and the variance of each queue length.
    RESPONSE_TIMES
        The distribution of the response time at `options.response_times`.
    """

    LONG_RUN = enum.auto()
    OVER_TIME = enum.auto()
    PROPERTIES = enum.auto()
    DISTRIBUTIONS = enum.auto()
    RESPONSE_TIMES = enum.auto()


class Accuracy(enum.Enum):
    """The best kind of answer that a method gives. Each result says what holds for that result.

    Attributes
    ----------
    PROVED
        It solves the model itself, and each value has a proved interval.
    EXACT
        It solves the model itself, up to a numerical error that it may only estimate.
    BOUNDED
        It approximates, and proves bounds that hold the true values.
    STATISTICAL
        It samples, and gives 95% confidence intervals.
    APPROXIMATE
        It approximates, and does not know its error.
    """

    PROVED = enum.auto()
    EXACT = enum.auto()
    BOUNDED = enum.auto()
    STATISTICAL = enum.auto()
    APPROXIMATE = enum.auto()

    @property
    def is_exact(self) -> bool:
        """Whether the method solves the model itself."""
        return self in (Accuracy.PROVED, Accuracy.EXACT)


class Role(enum.Flag):
    """What `validate` uses a method for, besides judging it.

    Attributes
    ----------
    NONE
        Nothing more.
    REFERENCE
        It is preferred as the reference among results that are equally exact.
    NEAREST
        It is tried on the nearest product-form network of a model that has no product form.
    """

    NONE = 0
    REFERENCE = enum.auto()
    NEAREST = enum.auto()


class Rung(enum.IntEnum):
    """The ladder that `auto` climbs, in the order of its rungs.

    Attributes
    ----------
    FORMULA
        A closed form or a product form, which needs no state space.
    CHAIN
        The whole Markov chain.
    STRUCTURED
        An exact solution of an infinite chain from its structure.
    TRUNCATED
        A finite part of an infinite chain.
    FORMULA_AFTER_CHAIN
        A formula on a model for which the chain gives more, such as proved bounds or further measures.
    APPROXIMATION
        An approximation that can check itself.
    SIMULATION
        A simulation with a fixed seed. It goes before a chain whose phases are only fitted.
    UNCHECKED
        An approximation that cannot tell when it is far off.
    """

    FORMULA = enum.auto()
    CHAIN = enum.auto()
    STRUCTURED = enum.auto()
    TRUNCATED = enum.auto()
    FORMULA_AFTER_CHAIN = enum.auto()
    APPROXIMATION = enum.auto()
    SIMULATION = enum.auto()
    UNCHECKED = enum.auto()

    @property
    def needs_chain(self) -> bool:
        """Whether the methods on this rung generate states."""
        return self in (Rung.CHAIN, Rung.STRUCTURED, Rung.TRUNCATED)


@dataclass(frozen=True)
class Estimate:
    """A method's offer to solve a model for `auto`.

    Attributes
    ----------
    rung : Rung
        Where it stands on the ladder for this model.
    work : float
        Its operations, counted and priced in nominal seconds, so that the figure is the same on every
        machine. It orders the methods of one rung, and is infinite if only solving can tell.
    chain_too_large : bool
        True if the method knows that the Markov chain is out of reach. An approximation that knows this is
        tried before the chain.
    """

    rung: Rung
    work: float = math.inf
    chain_too_large: bool = False
