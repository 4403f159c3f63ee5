import shutil
import subprocess

import highspy
import numpy as np
import pytest
from ortools.linear_solver.python import model_builder

import lpqueue as lq
from tests.support import complete

NAMES = [
    "a b", "a_b", "a#20.b", "x[1]", "x(1)", "1st", "e1", "free", "End", "inf", "RHS", "st", "Obj",
    "-x", "a+b<=3", "line\nbreak", "*star", "\\slash", "$5", "naïve", "客服", "y" * 300, "y" * 301,
]  # fmt: skip


@pytest.fixture(params=["maximize", "minimize"])
def awkward(request):
    random, size = np.random.default_rng(0), len(NAMES)
    matrix = np.eye(size) + 0.01 * random.random((size, size))
    costs = random.uniform(1, 2, size) * (1 if request.param == "maximize" else -1)
    return lq.LinearProgram.from_arrays(
        request.param, costs, matrix, ["<=", "="] * 11 + ["<="], random.uniform(1, 2, size),
        signs=["free"] + [">=0"] * (size - 1), variables=NAMES, rows=NAMES, offset=2.5,
    )  # fmt: skip


def test_another_solver_reads_the_mps_file(awkward, tmp_path):
    awkward.write(tmp_path / "m.mps")
    model, solver = model_builder.Model(), model_builder.Solver("glop")
    assert model.import_from_mps_file(str(tmp_path / "m.mps"))
    solver.solve(model)
    assert model.num_variables - 1 == model.num_constraints == len(NAMES)  # and ##one
    assert solver.objective_value == pytest.approx(awkward.solve().value, rel=1e-9)


@pytest.mark.parametrize("name", ["m.lp", "m.MPS"])
def test_files_read_back_with_their_names(awkward, tmp_path, name):
    awkward.write(tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / name.lower())
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(awkward.solve().value, rel=1e-9)
    assert {"a#20.b", "a#23.20#2e.b", "a_b", "x(1)"} <= set(highs.getLp().col_names_)


@pytest.mark.parametrize("costs", [{"x": 2}, {"x": 0}])
def test_lp_files_have_no_bare_constant_and_no_empty_sum(costs, tmp_path):
    rows = {"full": ({"x": 1}, "<=", 3), "empty": ({}, "<=", 1)}
    lp = lq.LinearProgram(maximize=costs, rows=rows, offset=5)
    lp.write(tmp_path / "m.lp")
    text = (tmp_path / "m.lp").read_text()
    assert "+5 ##one" in text and "empty: +1 ##zero <= +1" in text
    if shutil.which("glpsol"):  # a strict reader, where it is installed
        printed = subprocess.check_output(
            ["glpsol", "--lp", tmp_path / "m.lp", "-o", "/dev/stdout"]
        )
        assert f"obj = {lp.solve().value:g} (MAX" in printed.decode()


def test_a_failed_write_leaves_nothing_behind(two_skills, tmp_path):
    for name, message in (("m.xyz", ".mps or .lp"), ("missing/m.lp", "cannot write")):
        with pytest.raises(lq.InputError, match=message):
            two_skills.lp.write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_algebra_and_latex():
    rows = {"R&D": ({"x_1": 1, "y": -2.5}, ">=", 1e-9)}
    lp = lq.LinearProgram(
        minimize={"x_1": -1, "y": 2}, rows=rows, bounds={"y": (None, None)}, offset=4
    )
    assert [" ".join(line.split()) for line in str(lp).splitlines()] == [
        "minimize - x_1 + 2 y + 4",
        "subject to R&D: x_1 - 2.5 y >= 1e-09",
        "x_1 >= 0",
        "y free",
    ]
    assert r"\ge 1 \cdot 10^{-9} & \text{R}\&\text{D}" in lp.to_latex()
    assert r"\text{x}\_\text{1}" in lp._repr_latex_()


def test_a_large_program_is_abridged_and_says_so():
    lp = complete(20, 20, 1, 2).lp
    assert "(10 more rows)" in str(lp) and "(10 more rows)" in lp._repr_latex_()
    assert "more" not in lp.to_text() and "server[s20]" in lp.to_latex()


def test_line_names_never_collide():
    payoffs = {"a,b": {"c": 1}, "a": {"b,c": 2}}
    model = lq.SkillRouting(lq.Network({"a,b": 1, "a": 1}, {"c": 2, "b,c": 2}, payoffs))
    assert model.lp.variables == ("x['a,b',c]", "x[a,'b,c']")
