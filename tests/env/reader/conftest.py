import pytest

from scm_env.errors import InputError
from scm_env.reader.demand import read_demand, read_demand_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save text or bytes as sales.csv, and read it as a series or as a table."""
    path = tmp_path_factory.mktemp("demand") / "sales.csv"

    def read(content, table=False, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return (read_demand_table if table else read_demand)(path, **options)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused. It always names the file."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"sales\.csv: ") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
