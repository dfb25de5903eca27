"""`edgeecg ports`: the serial ports, and the boards on them."""

import json
from pathlib import Path
from typing import Any

import click

from edgeecg.model.errors import EdgeEcgError


@click.command()
@click.argument("names", metavar="[PORT]...", nargs=-1)
@click.option("--probe", is_flag=True, help="Open every USB and Bluetooth port to identify its board.")
@click.option("--baud", type=click.IntRange(min=1), help="Identify at this speed only.  [default: each driver's]")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
def ports(names: tuple[str, ...], probe: bool, baud: int | None, as_json: bool) -> None:
    """List the serial ports, and the boards that may be on them.

    No port is opened unless you name it or give --probe. Opening one resets an Arduino, and a device that sends
    nothing known is sent a few bytes that ask its name.
    """
    from serial.tools.list_ports import comports

    from edgeecg.acquire.probe import candidates, identify, usable_drivers, usb_id
    from edgeecg.model.wording import printable

    drivers, faults = usable_drivers()
    for fault in faults:
        click.echo(fault, err=True)
    present = {port.device: port for port in comports()}
    if not names and not present:
        click.echo("This computer has no serial port at present. Plug the board in with a data cable.", err=True)
    failed = False
    for name in names or sorted(present):
        known = present.get(name) or present.get(str(Path(name).resolve()))
        usb = usb_id(known) if known else None
        entry: dict[str, Any] = {
            "port": name,
            "usb_id": usb,
            "description": known.description if known and known.description != "n/a" else None,
            "candidates": candidates(known, drivers) if known else [],
            "probed": bool(names or (probe and (usb or "rfcomm" in name))),  # a built-in UART may be the console
            **dict.fromkeys(("driver", "baud", "error")),
        }
        if entry["probed"]:
            try:
                entry["driver"], entry["baud"] = identify(name, drivers, baud) or (None, None)
            except EdgeEcgError as error:
                entry["error"], failed = str(error), True
        click.echo(json.dumps(entry) if as_json else printable(_line(entry)))
    if failed and names:
        raise EdgeEcgError("A port that you named could not be opened. Its line says what to do.")


def _line(entry: dict[str, Any]) -> str:
    if entry["driver"]:
        verdict = f"use --driver {entry['driver']} --baud {entry['baud']}"
    elif entry["probed"]:
        verdict = entry["error"] or "no known board answered"
    else:
        verdict = f"perhaps {', '.join(entry['candidates'])}; --probe will ask" if entry["candidates"] else ""
    return "  ".join(filter(None, (entry["port"], entry["usb_id"], entry["description"], verdict)))
