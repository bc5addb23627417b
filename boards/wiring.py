"""The wiring table of a build, as Markdown."""

from .adc_timing import AdcTiming
from .top import Top

__all__ = ["wiring_table"]

ADC_PINS = {
    "adc_convst": "CONVST, pin 9",
    "adc_reset": "RESET, pin 11",
    "adc_sclk": "RD/SCLK, pin 12",
    "adc_cs": "CS, pin 13",
    "adc_busy": "BUSY, pin 14",
    "adc_frstdata": "FRSTDATA, pin 15",
    "adc_dout_a": "DOUTA (DB7), pin 24",
    "adc_dout_b": "DOUTB (DB8), pin 25",
    "adc_dout_c": "DOUTC (DB9), pin 27",
    "adc_dout_d": "DOUTD (DB10), pin 28",
    "adc_sdi": "SDI (DB11), pin 29",
}
_OTHER_PINS = {
    "link_tx": "link_rx of the far relay",
    "link_rx": "link_tx of the far relay",
    "uart_tx": "the host's serial port",
    "uart_rx": "the host's serial port",
    "restart": "button: restart the whole relay",
    "reset": "button or contact: clear latched trips",
    "block": "contact: take the relay out of service",
    "open_p": "pole P's breaker: a contact that is made while it is open",
    "open_n": "pole N's breaker: a contact that is made while it is open",
    "permit": "a second driver, in series with the trips', with 2.2 kΩ to ground",
    "heartbeat": "a watchdog that needs edges, with 2.2 kΩ to 3.3 V",
    "alarm": "alarm driver, with 2.2 kΩ to 3.3 V",
}


def straps(part: AdcTiming) -> dict[str, str]:
    """The converter's pins that do not go to the FPGA, and what each is tied to."""
    software = part.software_mode
    return {
        "AVCC (1, 37, 38, 48)": "5 V",
        "VDRIVE (23)": "3.3 V",
        "AGND": "the FPGA's ground",
        "REF SELECT (34)": "high, for the internal reference",
        "PAR/SER SEL (6), STBY (7), RANGE (8)": "high",
        "OS0, OS1, OS2 (3 to 5)": "high, for software mode" if software else "low",
        "WR or CONVST B (10)": "high" if software else "CONVST",
        "DB0 to DB2 (16 to 18)": "ground",
        "DB3 to DB6 (19 to 22)": "nothing: they are outputs" if software else "ground",
        "DB9 to DB11 (27 to 29)": "the FPGA, as above" if software else "ground",
        "DB12 to DB15 (30 to 33), with BYTE SEL": "ground",
    }


def wiring_table(top: Top) -> str:
    """Every connected pin, then the converter's straps and analog inputs."""
    _ = top.files  # the pins are claimed as the design is elaborated
    lines = ["| signal | direction | board pin | FPGA pin | goes to |", "|---|---|---|---|---|"]
    for name, direction, pin in top.wiring:
        if name.startswith("held_high"):
            continue
        if name in ADC_PINS:
            target = f"ADC {ADC_PINS[name]}"
        elif name.startswith("led_"):
            target = "LED"
        else:
            usual = "contact" if direction == "i" else "driver, with 2.2 kΩ to ground"
            target = _OTHER_PINS.get(name, usual)
        way = ("in" if direction == "i" else "out") + (", active low" if pin.active_low else "")
        lines.append(f"| {name} | {way} | {pin.name} | {top.board.package_pin(pin)} | {target} |")

    channels = zip(("UP", "UN", "IP", "IN"), top.adc.inputs, strict=True)
    lines += [
        "",
        f"| strap on the {top.adc.name.upper()} | tie to |",
        "|---|---|",
        *(f"| {pins} | {level} |" for pins, level in straps(top.adc).items()),
        "",
        f"Analog inputs: {', '.join(f'{name} on V{number}' for name, number in channels)}.",
    ]
    if top.settings is not None:
        kv, ka = top.settings.base("kV"), top.settings.base("kA")
        lines[-1] += f" +10 V stands for {kv:g} kV, or for {ka:g} kA into the line."
    return "\n".join(lines) + "\n"
