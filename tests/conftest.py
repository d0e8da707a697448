import pytest

from support.cases import CASES, play_and_pull


@pytest.fixture(scope="session")
def case_archive(tmp_path_factory):
    """case_archive(name): the archive of a case in tests/cases, played once. Do not alter it."""
    made = {}

    def archive_of(name):
        if name not in made:
            folder = tmp_path_factory.mktemp(name)
            made[name] = play_and_pull(
                CASES / name / "site.toml", CASES / name / "scenario.csv", folder
            )
        return made[name]

    return archive_of
