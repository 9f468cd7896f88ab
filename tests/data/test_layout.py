from gifam.data.layout import escape_latex


def test_a_formula_with_greek_letters_is_plain_ascii_in_latex():
    assert escape_latex("1 \N{MINUS SIGN} λ_2/Ω") == r"1 $-$ $\lambda$\_2/$\Omega$"
