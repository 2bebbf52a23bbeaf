import numpy as np
import pytest
from matplotlib.figure import Figure

from ogabench.reports.figures.field_plots import error_scales
from ogabench.reports.figures.structure_plots import draw_waves, kink_widths, sliced_faces
from ogabench.reports.saved_pictures import Waves


def test_errors_of_like_size_share_a_scale_that_holds_them():
    scales = error_scales([1e-3, 4e-3, 1e-8, 0.0], is_modulus=False)
    assert [(scale.name, scale.high) for scale in scales[:3]] == [
        ("A", 4e-3), ("A", 4e-3), ("B", 1e-8),
    ]  # fmt: skip
    assert scales[3].low < 0 < scales[3].high
    assert error_scales([2.0], is_modulus=True)[0][:2] == (0, 2)


def test_more_kinks_take_no_more_ink_and_a_larger_share_is_wider():
    few, many = (kink_widths(np.ones(count)).sum() for count in (32, 512))
    assert many == pytest.approx(few)
    widths = kink_widths(np.array([8.0, *np.ones(255)]))
    assert widths[0] == pytest.approx(8 * widths[1])


def test_waves_stand_at_their_wavevectors():
    axes = Figure().add_subplot()
    draw_waves(Waves(np.array([[3.0, 4.0], [-5.0, 0.0]]), np.array([1.0, 0.01])), "red", axes)
    small, large = (line for line in axes.lines if line.get_marker() == "o")
    assert (small.get_xydata().tolist(), large.get_xydata().tolist()) == ([[-5, 0]], [[3, 4]])
    assert small.get_markersize() < large.get_markersize()


def test_a_tetrahedron_is_sliced_into_a_triangle():
    corners = np.vstack([np.zeros(3), np.eye(3)])
    segments = sliced_faces(corners[None], 0.5)
    assert len(segments) == 3
    assert set(map(tuple, segments.reshape(-1, 2).tolist())) == {(0, 0), (0.5, 0), (0, 0.5)}
