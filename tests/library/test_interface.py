from pathlib import Path

from tests.library.interface import REQUIRED, interface

RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())


def test_every_released_name_parameter_default_and_attribute_is_kept():
    current = interface()
    parameters = {line.split()[0] for line in current}
    made_optional = {line for line in RELEASED if line.endswith(REQUIRED) and line.split()[0] in parameters}
    assert sorted(RELEASED - current - made_optional) == []


def test_nothing_released_requires_a_new_parameter():
    added = interface() - RELEASED
    assert [line for line in added if line.endswith(REQUIRED) and line.partition("(")[0] in RELEASED] == []
