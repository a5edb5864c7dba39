import pytest
from auditing.jobs import Job


@pytest.fixture
def job(tmp_path, capsys):
    return Job(tmp_path, capsys)
