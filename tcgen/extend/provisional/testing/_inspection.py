"""A model, a node and an update as a plug-in sees them."""

from collections.abc import Callable, Iterable
from typing import Any

from tcgen._base.plugins import Plugin, installed
from tcgen._generator.storage.countdown import Countdown
from tcgen._generator.storage.owner import Named
from tcgen._generator.timed_translation import translate_timed
from tcgen._generator.translation import translate
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import read
from tcgen._model.construction.step import Action, Step, variants
from tcgen._model.expr import ONE, TRUE
from tcgen._model.printing import show_update
from tcgen._model.timed.printing import show_timed_update
from tcgen._model.timed.step import update_of
from tcgen._network.job_measures import Followed
from tcgen._problem.problem import Problem


def problem_of(text: str, *plugins: Plugin, name: str = "model.qn") -> Problem:
    """Read a model into the problem that a method is given.

    Parameters
    ----------
    text
        The model.
    *plugins
        Python files, modules or classes.
    name
        A file name whose extension names the format.

    Returns
    -------
    Problem
        The problem.

    Examples
    --------
    >>> [each.title for each in problem_of("Q: station ( lambda = 1  mu = 2 )").model.classes]
    ['Q: arrival', 'Q: service']
    """
    return read(ModelFile(name, registry=installed().extended(plugins), text=text)).problem


def node_in(text: str, *plugins: Plugin, name: str | None = None) -> Any:
    """Translate a network, and return one of its nodes as the generator has left it.

    Parameters
    ----------
    text
        The network, in the `.qn` language.
    *plugins
        Python files, modules or classes.
    name
        The node; by default the first.

    Returns
    -------
    NodeType
        The mini node that takes the jobs sent to it: of a `station`, its queue.

    Examples
    --------
    >>> node_in("Q: station ( lambda = 1  mu = 2 )").name
    'ordered_queue'
    """
    problem = problem_of(text, *plugins)
    network = problem.description.network
    assert network is not None
    return translate(network, problem.registry)[1].find(name or network.nodes[0].name, None)


def show_action(action: Action) -> None:
    """Print the update that an action builds, once for each way in which its random choices can fall.

    Parameters
    ----------
    action
        A function of a `Step`.

    Examples
    --------
    >>> show_action(lambda step: step.add(Component("n"), 2))
    n += 2
    """
    for label, chance, update in variants(action, TRUE, None):
        indent = "" if chance is ONE else "  "
        if indent:
            print(f"{label or 'outcome'}, with probability {chance}:")
        for line in show_update(update) or ["no change"]:
            print(indent + line)


def show_job_action(action: Callable[[Step], object]) -> None:
    """Print the update that an action builds in a timed model, where it may also work on jobs.

    Parameters
    ----------
    action
        A function of a `Step`.

    Examples
    --------
    >>> show_job_action(Pool(Component("Line"), Field("place")).put)
    put Line (job, 0)
    """

    def act(step: Step) -> None:
        action(step)

    print("\n".join(show_timed_update(update_of(act, TRUE, None)) or ["no change"]))


def countdown_of(time: str) -> Countdown:
    """Make the countdown `Q.Timer` of a timed model.

    Parameters
    ----------
    time
        Its distribution, as it is written in a model.

    Returns
    -------
    Countdown
        The store of the jobs whose time is running.

    Examples
    --------
    >>> countdown_of("det(mean = 2)").size
    Q.Timer
    """
    problem = problem_of(f"Q: station ( lambda = 1  service = {time} )")
    network, outline = problem.description.network, problem.description.outline
    assert network and outline
    timed = translate_timed(network, problem.registry, Followed())[1].timed
    assert timed is not None
    return timed.countdown(Named("Q", None), "Timer", next(iter(outline().service_times.values())))


def report(subject: str, faults: Iterable[str]) -> None:
    """Raise an AssertionError that lists the faults, if there are any."""
    if found := list(dict.fromkeys(faults)):
        raise AssertionError("\n- ".join([f"{subject} does not keep to what it declares:", *found]))
