import re

from support import ROOT


def test_the_snippets_of_the_manual_run_in_order(serve):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    page, names = page.replace("tcp://127.0.0.1:5555", serve().address), {}
    for snippet in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(snippet, names)
    assert abs(names["image"][32, 40] - 1) < 0.05
    assert (names["result"][-1] == names["image"][:16, :32]).all()
