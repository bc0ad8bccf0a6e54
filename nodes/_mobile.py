"""Named jobs."""

from tcgen.extend import Outline, attribute
from tcgen.extend.provisional import Ref, Setting, WiredNodeType, shown_as

from ._queues import SimpleQueue


@shown_as("Resources", "mobile", "Job", shape="round", label="Named job")
class Mobile(WiredNodeType):
    """One named job, which is a class of its own and ranks below the declared classes.

    Any further attribute, such as `size = 2`, is its own: rates and routes read it as `job.size`. A
    `component` named `Name.Battery` is its state, read as `job.Battery`, and a `transition` can change it.
    `Q.Length[Name]` is 1 while it is at Q, and `Q.Busy[Name]` positive while it is served there.
    """

    name = "mobile"
    routes_jobs = False
    is_job = True
    at: str = attribute("the queue or station where it starts", "node")

    def own_settings(self, settings: list[Setting]) -> list[Setting]:
        names = [(each.name.casefold(), each.index) for each in settings]
        for number, each in enumerate(settings):
            if names[number] in names[:number]:
                raise self.error(f"has the attribute {each.name} twice", "Remove one.", each.place)
        return [each for each in settings if each.name.casefold() == "at"]

    def prepare(self) -> None:
        queue = self.find(self.at)
        if not isinstance(queue, SimpleQueue):
            raise self.error(f"starts at {queue.label}, which is no queue", "Name a queue or a station.")
        queue.start_with(self.class_number(self.label), 1, Ref(self.label, place=self.place))

    def outline(self, outline: Outline) -> None:
        """Add nothing: the job is a closed class of one, which its queue reports."""
