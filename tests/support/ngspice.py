"""Running an exported netlist in ngspice."""

import re

from tests.support.tools import run


def thd_and_fundamental(path):
    output = run("ngspice", "-b", path).stdout
    return [
        float(re.search(rf"^{name} = (\S+)", output, re.M)[1])
        for name in ("thd_percent", "fundamental_amps")
    ]
