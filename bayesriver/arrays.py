"""The one array type of all annotations."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
