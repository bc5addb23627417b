from dcrelay.cosim.bench import run_cocotb
from dcrelay.hdl.comms.injector import Injector
from spram import spram_model


def test_injector_as_built_for_an_ultraplus():
    """The host's tests run the other form."""
    run_cocotb(Injector(8, spram=True), "injector_bench", sources=[spram_model()], clock_hz=21e6)
