from arviz_spin.errors import listing
from arviz_spin.plugin.merging import merged


def test_messages_of_one_kind_become_one():
    odd = ["it's", "a \"b\", 'c'", "back\\slash"]
    messages = [
        f"Too few draws of {listing(['a', odd[0]])} for 89%.",
        "Left out 'z'.",
        f"Too few draws of {listing(['a', *odd[1:]])} for 50%.",
        "No name here.",
        "No name here.",
    ]
    assert list(merged(messages)) == [
        f"Too few draws of {listing(['a', *odd])} for 89%.",
        "Left out 'z'.",
        "No name here.",
    ]
