"""Checked settings: what to solve, which rows to select, and how to export them.

`Settings` decides the content of a table, and holds the `Axes` of each pulse number. A `Selection`
picks rows on those axes, and an `ExportSpec` describes one export. A `Config` joins the settings
and the exports. `pwmopt.config` builds these objects from YAML and flags. This package must not
import it.
"""
