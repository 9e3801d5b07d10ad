"""Estimating a sweep without running it."""

from pwmopt.report.text.dry_run import SweepEstimate
from pwmopt.search.plan import Plan
from pwmopt.spec.config import Config
from pwmopt.sweep.executors import count_jobs
from pwmopt.sweep.run import config_outputs
from pwmopt.table.layout import estimate_file_size


def estimate_sweep(config: Config, jobs: int | None) -> SweepEstimate:
    settings, jobs = config.settings, count_jobs(jobs)
    outputs, table_bytes = config_outputs(config), estimate_file_size(settings)
    return SweepEstimate(settings, outputs, table_bytes, Plan(settings).seconds / jobs, jobs)
