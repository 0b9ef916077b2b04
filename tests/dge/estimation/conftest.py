import pytest
import scipy.io

from tests.dge.estimation.variants import NK, datasets


@pytest.fixture(scope="session")
def us():
    return datasets()["us"]


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Write a model beside us.csv and gaps.mat, with these options for its estimation command."""
    folder, data = tmp_path_factory.mktemp("models"), datasets()
    data["us"].to_csv(folder / "us.csv")
    columns = {name: data["gaps"][[name]].to_numpy() for name in data["gaps"]}
    scipy.io.savemat(folder / "gaps.mat", columns)

    def written(text=NK, options="datafile=us"):
        (folder / "nk.mod").write_text(f"{text}\nestimation({options});\n")
        return folder / "nk.mod"

    return written
