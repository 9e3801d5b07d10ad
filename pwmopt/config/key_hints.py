"""The message for an unknown key, with a hint at the key that was probably meant."""

import difflib
import re
from collections.abc import Collection

# A looser match takes switching_frequency for frequency, and max_pulse for min_pulse.
_MIN_TYPO_SIMILARITY = 0.8
_SWITCHING_HINT = (
    "the switching frequency follows from the pulse number, so give pulse_number (for two levels,"
    " an odd number up to switching frequency / fundamental), and use frequency for the"
    " fundamental; for a variable-speed drive, give drive: {max_switching_frequency: ...,"
    " max_frequency: ...}"
)
_CONVERTER_HINT = (
    "describe the converter with levels and phases: an NPC or T-type inverter is levels: 3, and k"
    " cascaded cells are levels: 2k + 1; add phases: 1 for one phase"
)
# Each has a pattern for the unknown key, a valid key that marks the section to which the hint
# applies, and the hint.
_HINTS = (
    ("mi|ma|modulation(_index)?", "leg_level", "did you mean m?"),
    ("(leg_)?levels|level", "leg_level", "did you mean leg_level?"),
    ("alphas?|thetas?|pattern", "leg_level", "did you mean angles?"),
    ("branch|start|(initial_)?guess", "follow", "did you mean follow: {m: ..., angles: [...]}?"),
    ("m|mi|ma|modulation|index", "modulation_index", "did you mean modulation_index?"),
    ("m_?(min|max)|modulation_index", "m_min", "did you mean m, m_min or m_max?"),
    ("n", "pulse_number", "did you mean pulse_number?"),
    ("d|(num|number_of|n)_angles|switching_angles", "angles", "did you mean angles?"),
    ("(num|number_of|n)_levels", "levels", "did you mean levels?"),
    ("cells|topology|converter|inverter|npc|(h_)?bridge", "levels", _CONVERTER_HINT),
    ("(num|number_of|n)_phases|single_phase", "phases", "did you mean phases: 1, or 3?"),
    ("(dc_)?sources|steps|cell_voltages", "level_steps", "did you mean level_steps?"),
    ("pulses", "P", "did you mean P?"),
    ("e_?on", "turn_on", "did you mean turn_on?"),
    ("e_?off", "turn_off", "did you mean turn_off?"),
    ("e_?(rr|rec)|reverse_recovery", "recovery", "did you mean recovery?"),
    ("v_?ce.*", "switch_voltage", "did you mean switch_voltage?"),
    ("r_?(ce|ds|on).*", "switch_resistance", "did you mean switch_resistance?"),
    ("v_?f.*", "diode_voltage", "did you mean diode_voltage?"),
    ("t_?v?j", "temperature", "did you mean temperature?"),
    ("igbt|transistor|file", "switch", "did you mean switch?"),
    ("(max_)?(loss|losses|watts|p_?sw)", "switching_loss", "did you mean switching_loss?"),
    ("switching_loss", "limits", "it belongs under limits"),
    ("turn_o(n|ff)|recovery|temperature", "devices", "it belongs under devices"),
    (
        "power_factor|pf|cos_?phi|phi|(load|phase)_angle",
        "current_angle",
        "did you mean current_angle? It is in degrees, and a power factor is its cosine",
    ),
    ("current_angle", "L1", "it belongs at the top level of the config, like rated_current"),
    ("psi.*|lambda.*|(magnet|pm)_flux|flux_linkage", "flux", "did you mean flux?"),
    ("poles", "pole_pairs", "did you mean pole_pairs? That is half the number of poles"),
    ("l[12dq]|c|r[12c]|voltage_angle|admittance|flux|pole_pairs", "load", "it belongs under load"),
    ("l[dq]|flux", "bus", "a machine's parameters cannot have a tolerance; use frequency or bus"),
    ("v_?dc|v0|dc_(bus|link|voltage).*|bus_voltage", "rated_current", "did you mean bus?"),
    ("(i|current)_?(rated|nom.*)|(nominal_)?current", "limits", "did you mean rated_current?"),
    (
        "tdd|voltage_thd|short_circuit_ratio|(voltage|current)_limits?",
        "limits",
        "it belongs under limits",
    ),
    ("thd(_?[uv])?|[uv]_?thd", "voltage_thd", "did you mean voltage_thd, or tdd for the current?"),
    ("v_?(g|grid|ll)|(line|mains)_voltage", "grid_voltage", "did you mean grid_voltage?"),
    ("background.*|grid_distortion", "grid_harmonics", "did you mean grid_harmonics?"),
    (
        "grid_code|standard|preset",
        "limits",
        "give limits: {current: ieee519}, or {voltage: en50160}",
    ),
    ("scr|isc.*", "short_circuit_ratio", "did you mean short_circuit_ratio?"),
    ("[lr]_?(g|grid)", "L2", "L2 and R2 include the grid; add the grid's values to L2 and R2"),
    ("c_?f", "C", "did you mean C?"),
    ("r_?s", "Ld", "a machine's resistance is neglected; remove it"),
    ("gamma|angle", "Ld", "did you mean voltage_angle?"),
    (
        "file|csv|impedance",
        "admittance",
        "did you mean admittance? Its file may contain an admittance or an impedance",
    ),
    ("r|l|resistance|inductance", "load", "did you mean load: {R: ..., L: ...}?"),
    ("f|f[01]|freq|(fundamental|output)(_freq.*)?", "frequency", "did you mean frequency?"),
    (
        "max_(switching_)?frequency|carrier_below|shift_hyst.*",
        "drive",
        "it belongs under drive",
    ),
    ("(max_)?(switch|pwm|f_?sw).*", "carrier_below", "did you mean max_switching_frequency?"),
    ("f_?max|(max_)?speed|frequency", "carrier_below", "did you mean max_frequency, in Hz?"),
    ("hysteresis", "carrier_below", "did you mean shift_hysteresis?"),
    ("(switch|carrier|pwm|sw).*freq.*|f_?(sw|s|c|pwm)|carrier", "load", _SWITCHING_HINT),
    ("(timer|clock|cpu)_(freq.*|clock|hz)", "clock", "did you mean clock?"),
    (
        "clock.*|timer.*|format|type|prefix|split|port|source_only|layout|unit",
        "export",
        "it belongs under export",
    ),
    ("(eliminated?_)?harmonics|eliminated?", "she", "did you mean she?"),
    ("(use_)?fall_?back|fill_gaps|least_residual", "she", "did you mean she_fallback?"),
    ("(harmonic_)?targets?|inject.*|third_harmonic", "she", "did you mean targets?"),
    ("(min|minimum)_pulse.*", "min_pulse", "did you mean min_pulse?"),
    ("convention", "modulation_convention", "did you mean modulation_convention?"),
    ("resistance", "R", "did you mean R?"),
    ("inductance", "L", "did you mean L?"),
    ("from|min|begin", "start", "did you mean start?"),
    ("end|to|max", "stop", "did you mean stop?"),
)


def unknown_key_message(key: str, known: Collection[str]) -> str:
    for pattern, needed, hint in _HINTS:
        if needed in known and re.fullmatch(pattern, key):
            return f"unknown key; {hint}"
    by_lower = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(key[:40], by_lower, n=1, cutoff=_MIN_TYPO_SIMILARITY):
        return f"unknown key; did you mean {by_lower[close[0]]}?"
    return f"unknown key; the keys here are {', '.join(known)}"
