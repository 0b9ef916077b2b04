"""What is refused, skipped or remarked on, and files as people save them."""

import re

import numpy as np
import pytest

import lastro
from dge.dynare.model import from_text
from estimation.errors import InputError
from lastro.dge._mod import read_mod

HEAD = "var y; varexo e; parameters a b;\na = 0.5; b = 1;\nmodel; y = a*y(-1) + b*e; end;\n"
TAIL = "\nshocks; var e = 1; end;\nstoch_simul(order=1, irf=2);\n"
PATH = "\nperfect_foresight_setup(periods=4);\nperfect_foresight_solver;\n"


def response(model, **choices):
    return list(lastro.solve(model, "irf", **choices).paths["y_e"].round(9))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("ramsey_model(instruments=(y));", "optimal policy"),
        ("occbin_constraints; name 'c'; bind y < 0; end;", "OccBin"),
        ("load values.mat", "takes values from another file"),
        ("calibrate_model", "could change the model"),
        ("x = calibrate(3);", "could change the model"),
        ("b = calibrate(3);", "could change the model"),
        ("eval('b = 3');", "could change the model"),
        ("!rm something", "could change the model"),
        ("M_.params(2) = 3;", "changed by MATLAB"),
        ("M_.Sigma_e = 3;", "changed by MATLAB"),
        ("[x, M_] = max(1);", "changed by MATLAB"),
        ("options_.relative_irf = 1;", "could change the answer"),
        ("steady(unheard_of);", "could change the answer"),
        ("x = roots([1 2 3]);\nb = x(1);", "x cannot be worked out: it calls the MATLAB function"),
        ("for k = 1:2, x = k; end\nb = x;", "x cannot be worked out: it is set in a MATLAB loop"),
        ("if rand > 0.5, set_param_value('b', 2); end", "set in a MATLAB loop or condition"),
        ("x = 1; for k = 1:2 x = k; end\nb = x;", "on a new line"),
        ("x = 1; x++;\nb = x;", "could change the model"),
        ("x = [2 3]; h = sum(x(x > 0));\nb = h;", "picks elements by a condition"),
        ("b = betta;", "betta has no value at this point"),
        ("b = [1 2];", "b is given 2 numbers"),
        ("y = 3;", "initval"),
        ("y(0) = 3;", "outside a block"),
        ("shocks; var y = 1; end;", "y is endogenous"),
        ("shocks; var u = 1; end;", "Unknown exogenous variable or variable 'u'"),
        ("shocks(surprise); var e; periods 1; values 1; end;", "surprises"),
        ("initval_file(datafile='x.csv');", "no values from other files"),
        ("steady_state_model; y = solve_it(a); end;", "no MATLAB function is run"),
        ("steady_state_model; b = y; y = 0; end;", "used before"),
        ("model; # c = aa; end;", "Unknown name 'aa'. Did you mean 'a'"),
        ("var z;", "No equation has z"),
        ("parameters y;", "already in use"),
        ("b = 2 a = 1;", "Is a ';' missing"),
        ("b = 2 − 1;", "U\\+2212"),
        ("/* b = 2;", "never closed"),
        ("error('not ready')", "stops itself"),
        ("@#if 1", "never closed"),
        ("@#endfor", "has no @#for"),
        ("// @{nothing}", "inside comments too"),
        ('@#error "not " + "ready"', "not ready"),
        ("@#define x = [1] + 1", "'\\+' cannot take"),
        ('@#include "other.mod"', "no file 'other.mod'"),
    ],
)
def test_what_could_change_the_answer_is_refused_by_its_line(line, reason):
    with pytest.raises(InputError, match=rf"^model\.mod, line 4: .*{reason}"):
        from_text(HEAD + line + TAIL)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (HEAD + TAIL + "ramsey_model;", "line 7: .*optimal policy"),
        (HEAD + "for k = 1:2" + TAIL + "end", "line 5: shocks is inside the MATLAB loop .* line 4"),
        (HEAD + "if 0" + TAIL + "end", "line 6: A MATLAB condition skips"),
        (HEAD + TAIL.replace("order", "relative_irf, order"), "line 6: .*'relative_irf'"),
        (HEAD + "shocks; var e; periods 5; values 1; end;" + PATH, "line 4: .*of only 4 periods"),
        (HEAD + "shocks; var e; periods 1 2; values 1; end;" + PATH, "line 4: .*1 value"),
        (HEAD + "endval; y = 1; end; histval; y(0) = 1; end;" + PATH, "line 5: .*together"),
        (HEAD + "perfect_foresight_solver;", "line 4: Put perfect_foresight_setup"),
        (HEAD.replace("b = 1;", "") + TAIL, "line 1: The parameter b has no value"),
        (HEAD.replace("a = 0.5", "a = b/2") + TAIL, "b has no value where a is computed from it"),
        (HEAD.replace("b = 1", "b = log(-1)") + TAIL, "formula for b gives no number"),
        (
            "var g; trend_var(growth_factor=g) A; var(deflator=A) y;\n"
            "model; g = 1.1;\ny = 1 + A; end;",
            "line 3: The trends do not cancel",
        ),
        ("", "has no equations"),
    ],
)
def test_a_faulty_file_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        lastro.solve(from_text(text))


def test_what_cannot_change_the_answer_is_skipped_with_a_note():
    idle = """close all; clc
    write_latex_dynamic_model;
    options_.nograph = 1;
    title_text = ['It''s 100% // ', num2str(a)]; fprintf('%d; end;\\n', a')
    unused = roots([1 2 3]);
    for k = 1:3
        disp(k)
    end
    check;"""
    model = from_text(HEAD + idle + TAIL + "anything(at, all; [\nb = 7;")
    assert response(model) == [1, 0.5]
    following, skipped = model.script.notes
    assert "What follows stoch_simul (model.mod, line 14)" in following
    assert "write_latex_dynamic_model (model.mod, line 5)" in skipped
    assert not model.script.warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (HEAD + "b = 2d-1/2;" + TAIL, "line 4: .*loses its exponent"),
        (HEAD + "h = 1; b = 2;" + TAIL, "line 4: .* not the parameter b"),
        (
            HEAD.replace("b*e", "exp(e) - 1") + TAIL.replace("=1,", "=3,"),
            "of order 3. lastro solves",
        ),
        (HEAD.replace("y =", "[mcp='y>0'] y =") + TAIL, "condition is ignored"),
        (HEAD.replace("b = 1;", "") + "estimated_params; b, 1; end;" + TAIL, "no value to b"),
    ],
)
def test_a_doubt_is_a_warning(text, warning):
    model = from_text(text)
    assert response(model) == [1, 0.5]
    assert re.search(warning, " ".join(lastro.solve(model).warnings))


def test_a_later_command_has_the_state_and_the_options_of_its_turn():
    text = HEAD + TAIL + "b = 3;\nstoch_simul y;\nestimation(datafile=x);\nstoch_simul;"
    assert response(from_text(text)) == [1, 0.5]
    assert response(from_text(text, command=2)) == [3, 1.5]
    with pytest.raises(InputError, match="line 9: What follows an estimation"):
        from_text(text, command=4)
    with pytest.raises(InputError, match=r"has 4 computing .* 3 is estimation \(line 9\)"):
        from_text(text, command=5)


def test_a_parameter_that_decides_a_condition_cannot_be_set():
    model = from_text(HEAD + "if a < 0.7\nb = 2;\nend" + TAIL)
    assert response(model, parameters={"b": 4}) == [4, 2]
    with pytest.raises(InputError, match="line 4: a decides a size or a condition"):
        response(model, parameters={"a": 0.9})


def test_macro_definitions_must_have_an_effect():
    text = HEAD + '@#ifndef k\n@#define k = "a"\n@#endif\nb = @{k};' + TAIL
    for define, impact in ((None, 0.5), ({"k": 3}, 3), ({"k": "1 + 1"}, 2), ({"k": "4*a"}, 2)):
        assert response(from_text(text, define=define))[0] == impact
    with pytest.raises(InputError, match="never uses the macro variable 'K', only: k"):
        from_text(text, define={"K": 1})
    with pytest.raises(InputError, match="line 1: This line overwrites the k"):
        from_text("@#define k = 1\n" + text, define={"k": 3})


def test_a_macro_function_sees_the_latest_variables_and_not_its_callers_arguments():
    macros = "@#define k = 1\n@#define f(x) = x + k\n@#define g(k) = f(1)*k\n@#define k = 3\n"
    assert response(from_text(HEAD + macros + "b = @{g(2)};" + TAIL))[0] == 8


def test_the_rows_of_an_estimation_are_evaluated():
    model = from_text(
        HEAD + "varobs y; shocks; var y; stderr b/2; end;\n"
        "estimated_params; a, , 0, 2*b, BETA_PDF, 0.5, 0.2; stderr e, inv_gamma_pdf, 1, inf; end;\n"
        "estimated_params_init(use_calibration); end; observation_trends; y (a/4); end;\n"
        "estimation(datafile='a b.csv', xls_range=B1:D9, loglinear, optim=('MaxIter', 2), nobs=5);",
        command="estimation",
    )
    declared = model.estimation
    assert [row[:2] for row in declared.rows] == [
        ("a", (None, 0, 2, "beta_pdf", 0.5, 0.2)),
        ("stderr e", ("inv_gamma_pdf", 1, np.inf)),
    ]
    assert declared.use_calibration and declared.observed == ("y",)
    assert declared.trends["y"](np.array([2.0, 0.0]), np) == 0.5
    wanted = {"datafile": "a b.csv", "xls_range": "B1:D9", "loglinear": True, "nobs": 5}
    assert declared.options.items() >= wanted.items()
    assert model.script.declared({"b": 4.0}).measurement_covariance == {("y", "y"): 4}


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "cp1252", "utf-16"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding, newline):
    text = "// Dívida\n" + HEAD.replace("var y", "var\ty $y$ (long_name='inflação')\xa0") + TAIL
    path = tmp_path / "modelo novo.MOD"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    model = read_mod(path)
    assert response(model) == [1, 0.5] and model.script.meanings == {"y": "inflação"}
    path.write_bytes((text + "ramsey_model;").replace("\n", newline).encode(encoding))
    with pytest.raises(InputError, match="modelo novo.MOD, line 8"):
        read_mod(path)


def test_includes_stay_in_the_folder_and_keep_their_own_lines(tmp_path):
    (parts := tmp_path / "model" / "parts").mkdir(parents=True)
    (tmp_path / "outside.mod").write_text("b = 9;")
    (parts / "link.mod").symlink_to(tmp_path / "outside.mod")
    (parts / "good.mod").write_text("b = 2;")
    (parts / "bad.mod").write_text("\nb = ;")
    (parts / "loop.mod").write_text('@#include "loop.mod"')

    def including(name):
        text = f'{HEAD}@#includepath "parts"\n@#include "{name}"{TAIL}'
        (path := parts.parent / "m.mod").write_text(text)
        return read_mod(path)

    assert response(including("good.mod")) == response(including("parts\\good.mod")) == [2, 1]
    for name in ("../outside.mod", tmp_path / "outside.mod", "link.mod"):
        with pytest.raises(InputError, match="m.mod, line 5: .* outside the model's folder"):
            including(name)
    with pytest.raises(InputError, match="^parts/bad.mod, line 2"):
        including("bad.mod")
    with pytest.raises(InputError, match="includes itself"):
        including("loop.mod")


def test_matlab_files_beside_the_model_are_not_passed_over(tmp_path):
    (path := tmp_path / "m.mod").write_text(HEAD + "x = helper;" + TAIL)
    assert response(read_mod(path)) == [1, 0.5]
    (tmp_path / "helper.m").touch()
    with pytest.raises(InputError, match="line 4: .*could change the model"):
        read_mod(path)
    (tmp_path / "m_steadystate.m").touch()
    with pytest.raises(InputError, match="m_steadystate.m lies beside m.mod"):
        read_mod(path)


def test_what_is_no_model_file_is_refused(tmp_path):
    (tmp_path / "binary.mod").write_bytes(bytes(range(256)) * 9)
    for name, reason in (
        ("binary.mod", "not a text file"),
        ("none.mod", "no file"),
        ("", "no file"),
    ):
        with pytest.raises(InputError, match=reason):
            read_mod(tmp_path / name)
