from hypothesis import given
from hypothesis import strategies as st

from bandmark.text import guard_formula, natural_key, unguard_formula


def test_names_sort_by_the_value_of_their_digits():
    names = ["2", "10", "a", "gel0", "gel01", "gel1", "Gel2", "gel2b", "gel10", "gel100", "gel²"]
    assert sorted(names[1::2] + names[::2], key=natural_key) == names


@given(st.text("'=+-@\t\ra 1"))
def test_a_guarded_name_is_no_formula_and_comes_back(name):
    assert not guard_formula(name).startswith(tuple("=+-@\t\r"))
    assert unguard_formula(guard_formula(name)) == name


def test_other_names_are_left_alone():
    assert [guard_formula(name) for name in ("a-b", "'t Hart", "")] == ["a-b", "'t Hart", ""]
