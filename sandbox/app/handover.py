"""Whether the liquid may move from the CPU to the GPU now, and what the player is told about that."""

from sandbox.app.solver.messages import Report
from sandbox.app.standby import Readiness, Standby
from sandbox.app.ui.notices import Notices

_TOPIC = "gpu"
_WORTH_A_RESTART = 1.5  # times the particles


class Handover:
    """An untouched liquid moves at once. Any other moves only on request, and then just as it is."""

    def __init__(self, standby: Standby, notices: Notices) -> None:
        self.is_touched = False  # since the scene was opened or reset
        self._standby, self._notices = standby, notices
        self._is_accepted: bool | None = None  # None until the offer is answered
        self._gain = 1.0  # the GPU's particles over the CPU's

    @property
    def starts_again(self) -> bool:
        return not self.is_touched and self._gain >= _WORTH_A_RESTART

    def is_agreed(self, playing: Report | None) -> bool:
        """Also keeps the notice up to date. `playing` is the CPU's last report, if it can be played."""
        readiness, ready = self._standby.readiness, self._standby.report
        self._notices.dismiss(_TOPIC)
        if readiness is Readiness.UNWANTED or playing is None:
            self._is_accepted = None
            return False
        if readiness is Readiness.PREPARING or ready is None:
            self._notices.stand(_TOPIC, "On the CPU while the GPU gets ready")
            return False
        self._gain = (playing.cell_size / ready.cell_size) ** 3
        if self._is_accepted or not self.is_touched:
            self._notices.stand(_TOPIC, "Moving to the GPU")
            return True
        if self._is_accepted is None:
            offer = (
                f"The GPU is ready. Moving there keeps your liquid, props and timeline.{self._what_r_gives}"
            )
            self._notices.stand(_TOPIC, offer, ("Move to the GPU", self.accept), ("Not now", self.decline))
        return False

    def start_afresh(self) -> None:
        """The scene has been opened or reset, so a refusal no longer holds."""
        self.is_touched, self._is_accepted = False, self._is_accepted or None

    def accept(self) -> None:
        self._is_accepted = True

    def decline(self) -> None:
        self._is_accepted = False
        self._notices.tell(f"{_TOPIC} news", "The next reset or scene will use the GPU")

    def announce(self) -> None:
        self._notices.dismiss(_TOPIC)
        if self.starts_again:
            news = f"Started again on the GPU, with {self._more}"
        else:
            news = f"Now on the GPU.{self._what_r_gives}"
        self._notices.tell(f"{_TOPIC} news", news)

    @property
    def _more(self) -> str:
        return f"{round(self._gain, 1 if self._gain < 3 else 0):g} times the particles"

    @property
    def _what_r_gives(self) -> str:
        return f" R starts again with {self._more}." if self._gain >= _WORTH_A_RESTART else ""
