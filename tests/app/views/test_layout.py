import random
from itertools import combinations

import numpy as np
from picture_truth import faults_of

from mcid.views.layout import with_room


def test_no_edge_crosses_a_box_or_lies_on_another_in_a_grid():
    centres = {v: np.array([90.0 * (v % 4), 55.0 * (v // 4)]) for v in range(10)}
    sizes, pairs = dict.fromkeys(centres, (60, 26)), random.Random(1).sample(list(combinations(centres, 2)), 28)
    centres, curves, is_clear = with_room([(*pair, False) for pair in pairs], centres, sizes, square=set(centres))
    boxes = {v: (*centres[v], *sizes[v]) for v in centres}
    assert faults_of(boxes, [(*pair, curve) for pair, curve in zip(pairs, curves, strict=True)]) == []
    assert is_clear
