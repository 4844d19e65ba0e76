import pytest

from scm_env.errors import InputError
from scm_env.files.decoding import decode


def test_a_guessed_code_page_is_noted_with_the_first_word_that_it_touches():
    notes = []
    decode('format = 1\nname = "Łódź"\n'.encode("cp1250"), "plant.toml", notes=notes)
    [note] = notes
    assert 'read as cp1252, which gives "£ódŸ"' in note


@pytest.mark.parametrize(("saved", "told"), [("utf-8", None), ("utf-16", None), ("cp1250", "cp1250")])
def test_a_known_encoding_needs_no_note(saved, told):
    notes = []
    assert (decode("Łódź".encode(saved), "plant.toml", told, notes), notes) == ("Łódź", [])


def test_zero_bytes_far_down_a_file_are_refused():
    with pytest.raises(InputError, match="binary"):
        decode(b"12\n" * 400_000 + b"1\0\0\n", "sales.csv")


def test_a_stray_byte_in_utf8_garbles_no_other_letter():
    notes = []
    assert decode("Café Müsli ".encode() + "Café".encode("cp1252"), "plant.toml", notes=notes) == "Café Müsli Café"
    assert "cp1252" in notes[0]
