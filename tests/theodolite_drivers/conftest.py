import pytest

from tests.theodolite_drivers.wire import SIMULATORS


@pytest.fixture(params=SIMULATORS)
def protocol(request):
    return request.param
