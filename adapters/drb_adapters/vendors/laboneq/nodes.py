"""The settings that LabOne Q writes, and the others that shape a shot, as paths of nodes.

Each list is in an order in which it can be written back. Braces stand for alternatives, as in a
shell. An instrument has only some of the nodes.
"""

import re
from collections.abc import Iterator

from drb_adapters.vendors.laboneq.signals import Signal

SAMPLE_CLOCK = "system/clocks/sampleclock/freq"
HUBS = ("pqsc", "qhub")


def _numbers(count: int) -> str:
    return "{" + ",".join(map(str, range(count))) + "}"


_LINES = {
    "drive": """
        sgchannels/<n>/output/{range,rflfpath,delay,muting/enable}
        sgchannels/<n>/{digitalmixer/centerfreq,oscs/0/freq,marker/source,trigger/delay}
        sgchannels/<n>/sines/0/{oscselect,harmonic,phaseshift,i/enable,q/enable}
        sgchannels/<n>/awg/{single,modulation/enable,auxtriggers/0/slope,auxtriggers/0/channel}
        sgchannels/<n>/awg/outputs/{0,1}/gains/{0,1}
        sgchannels/<n>/output/on""",
    "flux": f"""
        sigouts/<n>/{{range,offset,delay}}
        sigouts/<n>/precompensation/exponentials/{_numbers(8)}/{{timeconstant,amplitude,enable}}
        sigouts/<n>/precompensation/highpass/0/{{timeconstant,clearing/slope,enable}}
        sigouts/<n>/precompensation/bounces/0/{{delay,amplitude,enable}}
        sigouts/<n>/precompensation/{{fir/coefficients,fir/enable,enable}}
        awgs/<core>/outputs/<side>/{{modulation/mode,gains/0,gains/1}}
        awgs/<core>/{{single,dio/strobe/slope,dio/valid/polarity}}
        sines/{{<n>,<other>}}/phaseshift
        sigouts/<n>/on""",
    "readout": f"""
        qachannels/<n>/{{centerfreq,mode,markers/0/source,markers/1/source}}
        qachannels/<n>/output/{{range,rflfpath,muting/enable}}
        qachannels/<n>/input/{{range,rflfpath,on}}
        qachannels/<n>/generator/{{single,delay,auxtriggers/0/channel}}
        qachannels/<n>/readout/integration/{{delay,length}}
        qachannels/<n>/readout/result/{{source,length,averages,mode}}
        qachannels/<n>/readout/multistate/qudits/{_numbers(16)}/{{numstates,thresholds/0/value}}
        qachannels/<n>/readout/multistate/qudits/{_numbers(16)}/enable
        qachannels/<n>/readout/multistate/{{zsync/packed,enable}}
        qachannels/<n>/output/on""",
}
_LEFT = {
    "drive": """
        sgchannels/<n>/awg/{outputamplitude,hold,time}""",
    "flux": """
        sigouts/<n>/{direct,filter} awgs/<core>/{time,outputs/<side>/hold}
        sines/{<n>,<other>}/enables/<side>""",
    "readout": "",
}
_ROUTER = "sgchannels/<n>/outputrouter/{enable,routes/{0,1,2}/{enable,source,amplitude,phase}}"
_STOPS = {
    "drive": "sgchannels/<n>/{awg/enable,sines/0/i/enable,sines/0/q/enable}",
    "flux": "awgs/<core>/enable",
    "readout": "qachannels/<n>/{generator/enable,readout/result/enable}",
}

_SHF = """
    system/{synchronization/source,internaltrigger/{repetitions,synchronization/enable}}
    raw/system/awg/runtimechecks/enable system/clocks/referenceclock/in/source"""
_GENERATOR = f"""
    synthesizers/{_numbers(4)}/centerfreq
    sgchannels/{_numbers(8)}/{{pipeliner/mode,synchronization/enable}}
    sgchannels/{_numbers(8)}/outputrouter/{{routes/{{0,1,2}}/enable,enable}}
    sgchannels/0/awg/auxtriggers/0/{{slope,channel}}"""
_ANALYZER = f"""
    qachannels/<all>/{{pipeliner/mode,synchronization/enable,output/rflfinterlock}}
    qachannels/<all>/{{oscs/{_numbers(6)}/gain,spectroscopy/{{envelope,psd}}/enable}}
    qachannels/<all>/{{modulation/enable,readout/integration/downsampling/factor}}
    qachannels/<all>/generator/waveforms/{_numbers(16)}/hold/enable
    scopes/0/channels/{_numbers(4)}/enable"""
_HUB = """
    execution/{holdoff,repetitions,synchronization/enable} triggers/out/0/{port,enable}
    system/clocks/referenceclock/{out/enable,in/source}"""
_INSTRUMENTS = {
    "shfsg": _GENERATOR + _SHF,
    "shfqa": _ANALYZER.replace("<all>", _numbers(4)) + _SHF,
    "shfqc": _GENERATOR + _ANALYZER.replace("<all>", "0") + _SHF,
    "hdawg": f"""
        awgs/{_numbers(4)}/{{pipeliner/mode,synchronization/enable}} dios/0/{{mode,drive}}
        awgs/0/dio/{{strobe/slope,valid/polarity}}
        system/{{awg/oscillatorcontrol,synchronization/source}}
        raw/system/awg/runtimechecks/enable {SAMPLE_CLOCK} system/clocks/referenceclock/source""",
} | dict.fromkeys(HUBS, _HUB)
_SEQUENCERS = {
    "shfsg": f"sgchannels/{_numbers(8)}/awg/enable",
    "shfqa": f"qachannels/{_numbers(4)}/generator/enable",
    "shfqc": f"sgchannels/{_numbers(6)}/awg/enable qachannels/0/generator/enable",
    "hdawg": f"awgs/{_numbers(4)}/enable",
}


def _expanded(pattern: str) -> Iterator[str]:
    if (innermost := re.search(r"\{([^{}]*)\}", pattern)) is None:
        yield pattern
        return
    for choice in innermost[1].split(","):
        yield from _expanded(pattern[: innermost.start()] + choice + pattern[innermost.end() :])


def _paths(serial: str, patterns: str) -> list[str]:
    paths = (f"/{serial}/{path}" for pattern in patterns.split() for path in _expanded(pattern))
    return list(dict.fromkeys(paths))


def _line_paths(signal: Signal, patterns: str) -> list[str]:
    output = signal.line.output
    numbers = {"n": output, "core": output // 2, "side": output % 2, "other": output ^ 1}
    return _paths(signal.serial, re.sub(r"<(\w+)>", lambda name: str(numbers[name[1]]), patterns))


def of_line(signal: Signal) -> list[str]:
    """What playing on a line may change, with its output's switch last."""
    return _line_paths(signal, _LINES[signal.channel.kind])


def left_alone(signal: Signal, *, with_router: bool) -> list[str]:
    """What shapes a line's output, and is set neither by LabOne Q nor by us."""
    kind = signal.channel.kind
    router = _ROUTER if with_router and kind == "drive" else ""
    return _line_paths(signal, f"{_LEFT[kind]} {router}")


def stops(signal: Signal) -> list[str]:
    """A line is silent once these are 0. The first is its sequencer's."""
    return _line_paths(signal, _STOPS[signal.channel.kind])


def of_instrument(serial: str, kind: str) -> list[str]:
    """What connecting or playing may change, whichever lines are used."""
    return _paths(serial, _INSTRUMENTS.get(kind, ""))


def sequencers(serial: str, kind: str) -> list[str]:
    """Each is 1 while a sequencer runs."""
    return _paths(serial, _SEQUENCERS.get(kind, ""))


def flux_switches(serial: str) -> list[str]:
    """Of all of an HDAWG's outputs."""
    return _paths(serial, f"sigouts/{_numbers(8)}/on")
