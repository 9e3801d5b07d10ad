"""Optimal PWM lookup tables for two-level three-phase inverters."""
