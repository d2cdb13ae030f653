"""Prefect servers, schedules and watching the input."""
