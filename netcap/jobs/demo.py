"""Every job on one study."""

from netcap.jobs.analyse import silently
from netcap.jobs.compare import with_comparison
from netcap.jobs.invest import invest
from netcap.jobs.simulate import with_waiting_times
from netcap.planning.effects.trials import Progress
from netcap.planning.results import Analysis
from netcap.study.model import Study


def whole_job(study: Study, budget: float, progress: Progress = silently) -> Analysis:
    """Choose a programme, compare the listed alternatives, and simulate waiting times."""
    analysis = invest(study, budget, progress=progress)
    analysis = with_comparison(analysis, progress)
    return with_waiting_times(analysis, progress=progress)
