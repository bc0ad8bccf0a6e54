"""The method `simulate`. `auto` imports every method, so this module loads the simulator only when called."""

from tcgen._methods.simulation import SIMULATE, SamplePath, SimulationOptions, Simulator
from tcgen._problem.result import Result
from tcgen.extend.provisional import Estimate, Options, Problem, Question, Rung


class MonteCarlo(Simulator):
    """Simulation of the transition classes, compiled to machine code."""

    name = SIMULATE
    answers = Question.LONG_RUN | Question.OVER_TIME | Question.RESPONSE_TIMES

    def estimate(self, problem: Problem, options: Options) -> Estimate:
        return Estimate(Rung.SIMULATION)

    def simulate(self, problem: Problem, options: SimulationOptions) -> Result:
        from ._run import simulate

        return simulate(problem, options)

    def path(self, problem: Problem, options: SimulationOptions) -> SamplePath:
        from ._run import sample_path

        return sample_path(problem, options)
