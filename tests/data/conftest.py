import pytest


@pytest.fixture
def file(tmp_path):
    def write(text, name="office.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write
