"""The wiring table of a build, as Markdown."""

from .top import Top

__all__ = ["wiring_table"]

_ADC_PINS = {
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
    "alarm": "alarm driver, with 2.2 kΩ to 3.3 V",
}


def wiring_table(top: Top) -> str:
    """Every connected pin, then the converter's straps and analog inputs."""
    _ = top.files  # the pins are claimed as the design is elaborated
    lines = ["| signal | direction | board pin | FPGA pin | goes to |", "|---|---|---|---|---|"]
    for name, direction, pin in top.wiring:
        if name.startswith("held_high"):
            continue
        if name in _ADC_PINS:
            target = f"ADC {_ADC_PINS[name]}"
        elif name.startswith("led_"):
            target = "LED"
        else:
            usual = "contact" if direction == "i" else "driver, with 2.2 kΩ to ground"
            target = _OTHER_PINS.get(name, usual)
        way = ("in" if direction == "i" else "out") + (", active low" if pin.active_low else "")
        lines.append(f"| {name} | {way} | {pin.name} | {top.board.package_pin(pin)} | {target} |")

    if top.adc.software_mode:
        straps = "OS0, OS1 and OS2 high (software mode); WR (pin 10) high"
    else:
        straps = "OS0, OS1 and OS2 low; BYTE SEL (pin 33) low; CONVST B (pin 10) to CONVST"
    channels = zip(("UP", "UN", "IP", "IN"), top.adc.inputs, strict=True)
    lines += [
        "",
        f"Straps on the {top.adc.name.upper()}: VDRIVE at 3.3 V; PAR/SER SEL, STBY and RANGE high; "
        f"{straps}. Join the grounds.",
        "",
        f"Analog inputs: {', '.join(f'{name} on V{number}' for name, number in channels)}.",
    ]
    if top.settings is not None:
        kv, ka = top.settings.base("kV"), top.settings.base("kA")
        lines[-1] += f" +10 V stands for {kv:g} kV, or for {ka:g} kA into the line."
    return "\n".join(lines) + "\n"
