import io
import sys

from bdris.runner import terminal


def test_a_failure_is_short_and_names_its_log(tmp_path):
    message = terminal.failure("\n".join(["x" * 100_000] + ["more"] * 155), tmp_path / "log")
    assert len(message.splitlines()) <= 10
    assert len(message) < 1000
    assert message.endswith(str(tmp_path / "log"))


def test_each_warning_is_shown_once(capsys):
    warnings = terminal.Warnings()
    warnings.show(["H1 is weak", "off by 1.5e-03", "H1 is weak", "off by 2", "H2 is weak"])
    warnings.show(["H1 is weak"])
    assert capsys.readouterr().err.splitlines() == [
        "  Warning: H1 is weak",
        "  Warning: off by 1.5e-03",
        "  Warning: H2 is weak",
    ]


def test_any_text_can_be_printed_in_any_encoding(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    terminal.escape_what_cannot_be_encoded()
    print("Θ é \udce8", end="", flush=True)
    assert sys.stdout.buffer.getvalue() == b"\\u0398 \xe9 \\udce8"
