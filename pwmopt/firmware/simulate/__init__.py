"""Running a drive's real header on the host, and judging it by its edges."""
