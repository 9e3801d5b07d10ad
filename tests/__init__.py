import gc
import os

import pytest

# The pwmopt command makes the same two settings, which must come before NumPy is imported.
# The test workers already fill the cores, so more threads would only wait for each other.
for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
gc.set_threshold(200_000)

# A failed assert in a helper then shows its values, as one in a test does.
pytest.register_assert_rewrite("tests.support")
