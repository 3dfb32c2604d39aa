import pytest

from tests.campaign.judge import faults_of
from tests.campaign.story import Story
from tests.campaign.trial import Trial


@pytest.fixture
def play(tmp_path):
    """Plays a written story, which must break no rule."""

    def play(plan, *troubles, **settings):
        trace = tmp_path / f"{len([*tmp_path.iterdir()])}.jsonl"
        trial = Trial(Story(plan, [*troubles], **settings), trace).play()
        assert faults_of(trial) == [], "\n".join(trial.log.lines())
        return trial

    return play
