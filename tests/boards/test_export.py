import gc
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from dcrelay.boards.export import export
from dcrelay.boards.export_registers import c_header, register_page
from dcrelay.cli.main import main
from dcrelay.common.tools import compiler
from dcrelay.cosim.bench import run_cocotb
from dcrelay.golden.config import Config
from dcrelay.golden.device import device_registers
from dcrelay.golden.registers import register_writes
from host_rig import CONFIG, LINE, fault_codes, settings


def test_the_verilog_works_with_standard_drivers(tmp_path):
    config = replace(CONFIG, clock_hz=20_000_000, recorder_samples=64)
    export(tmp_path, config, name="relay")
    fields = {"elements": config.elements, "extras": (), "recorder_samples": 64}
    case = {"config": fields, "settings": dict(settings()), "codes": fault_codes()[300:].tolist()}
    (tmp_path / "case.json").write_text(json.dumps(case))
    run_cocotb(
        None,
        "export_bench",
        sources=[tmp_path / "relay.v"],
        top="relay",
        clock_hz=config.clock_hz,
        env={"CASE": tmp_path / "case.json"},
    )


def icarus(folder, standard):
    compile_ = ["iverilog", standard, "-Wall", "-o", "sim", "dcrelay_tb.v", "dcrelay.v"]
    built = subprocess.run(compile_, cwd=folder, capture_output=True, text=True)
    assert (built.returncode, built.stdout + built.stderr) == (0, "")
    return subprocess.run(["vvp", "-n", "sim"], cwd=folder, capture_output=True, text=True)


needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


@needs_icarus
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_the_bench_passes_in_icarus_and_can_fail(tmp_path, standard):
    export(tmp_path, replace(CONFIG, clock_hz=20_000_000, recorder_samples=64), settings())
    passed = icarus(tmp_path, standard)
    assert passed.returncode == 0 and "PASS" in passed.stdout
    assert " 0 with a trip" not in passed.stdout

    vectors = tmp_path / "dcrelay_vectors.hex"
    lines = vectors.read_text().splitlines()
    lines[10] = lines[10][:-1] + f"{int(lines[10][-1], 16) ^ 1:x}"
    vectors.write_text("\n".join(lines))
    failed = icarus(tmp_path, standard)
    assert failed.returncode and "FAIL: sample" in failed.stdout


@needs_icarus
def test_the_bench_expects_the_link_that_it_leaves_open_to_be_dead(tmp_path):
    arguments = ["--elements", "differential", "--recorder-samples", "64"]
    assert main(["export", str(tmp_path), "--line", LINE, *arguments]) == 0
    assert "PASS" in icarus(tmp_path, "-g2012").stdout


@pytest.mark.slow
@needs_icarus
def test_the_whole_relay_passes_its_bench_as_systemverilog(tmp_path):
    assert main(["export", str(tmp_path), "--line", LINE]) == 0
    assert "PASS" in icarus(tmp_path, "-g2012").stdout


@pytest.mark.parametrize("language", [("c", "-std=c99"), ("c++", "-std=c++11")])
def test_the_header_compiles_and_agrees_with_the_map(tmp_path, language):
    config = Config()
    (tmp_path / "dcrelay.h").write_text(c_header(config, settings()))
    registers = device_registers(config, injection=False)
    prints = "".join(f'printf("%u\\n", DCRELAY_REG_{each.name.upper()});' for each in registers)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "dcrelay.h"\n#include "dcrelay.h"\n'
        "static const unsigned long settings[][2] = DCRELAY_SETTINGS;\n"
        f"int main(void) {{ {prints}\n"
        "for (unsigned n = 0; n < sizeof settings / sizeof *settings; n++)\n"
        '  printf("%lu %lu\\n", settings[n][0], settings[n][1]);\n'
        "return DCRELAY_CONTROL_COMMIT != 1; }\n"
    )
    flags = ["-x", *language, "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([compiler(), *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "main"], text=True).splitlines()
    expected = [str(4 * each.address) for each in registers]
    expected += [f"{4 * at} {value}" for at, value in register_writes(config, settings()).items()]
    assert printed == expected


def test_the_manual_s_register_map_is_current():
    page = Path(__file__).parents[2] / "docs/fpga/registers.md"
    assert page.read_text("utf-8") == register_page(Config()), (
        "run: dcrelay export --registers > docs/fpga/registers.md"
    )


def test_the_command_builds_in_the_line_s_settings(tmp_path, capsys):
    arguments = ["export", str(tmp_path), "--line", LINE, "--elements", "rocov,pilot", "--json"]
    assert main(arguments) == 0
    files = [Path(each) for each in json.loads(capsys.readouterr().out)["files"]]
    assert sorted(files) == sorted(tmp_path.iterdir())
    registers = json.loads((tmp_path / "dcrelay_registers.json").read_text())["registers"]
    assert {each["name"]: each["value"] for each in registers}["scheme_rocov"] == 2
    core = (tmp_path / "dcrelay.core").read_text()
    assert core.startswith("CAPI=2:\n")
    assert set(re.findall(r'"(\w+\.\w+)"', core)) <= {each.name for each in files}
    assert "output link_tx;" in (tmp_path / "dcrelay.v").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--name", "../x"), "--name"),
        (("--clock", "1M"), "too slow"),
        (("--recorder-samples", "100"), "power of two"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, capsys, arguments, message):
    assert main(["export", str(tmp_path), "--elements", "rocov", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    gc.collect()  # the abandoned design warns as it is collected


def test_the_manual_s_c_example_compiles(tmp_path):
    page = (Path(__file__).parents[2] / "docs/fpga/export.md").read_text("utf-8")
    (tmp_path / "example.c").write_text(page.split("```c\n")[1].split("```")[0])
    (tmp_path / "dcrelay.h").write_text(c_header(CONFIG, settings()))
    flags = ["-x", "c", "-std=c99", "-Wall", "-Werror", "-DRELAY_BASE=(uintptr_t)0x40000000"]
    subprocess.run([compiler(), *flags, "-c", "example.c"], cwd=tmp_path, check=True)
