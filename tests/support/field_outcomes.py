"""One field case through one element."""

from dcrelay.golden.config import Config
from dcrelay.studies.campaign.run import Setup, run_campaign


def outcomes(case, element):
    """How the element is scored at the ends where it is on."""
    views = run_campaign([case], Setup(Config(elements=(element,))), processes=1)
    return {view.outcome(element) for view in views if element in view.trips}
