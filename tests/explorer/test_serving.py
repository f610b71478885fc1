import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from ensemble_annealing_explorer import server

COMMAND = [sys.executable, "-c", "from ensemble_annealing_explorer.cli import main; main()"]


def test_the_command_line_imports_no_panel():
    code = "import sys, ensemble_annealing_explorer.cli; sys.exit('panel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_busy_port_is_avoided_unless_it_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(server, "USUAL_PORT", port)
        assert server._free_port(None) not in (0, port)
        with pytest.raises(ValueError, match=f"port {port}"):
            server._free_port(port)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_the_command_prints_its_address_and_ends_quietly_on_ctrl_c():
    with subprocess.Popen(
        [*COMMAND, "--port", "0", "--no-browser", "--allow-origin", "room", "--max-size", "9"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as command:
        try:
            address = command.stdout.readline().split()[-1]
            assert address.startswith("http://127.0.0.1:")
            assert "size up to 9, N up to 200" in command.stdout.readline()
            with build_opener(ProxyHandler({})).open(address, timeout=120) as page:
                assert b"<title>Ensemble annealing</title>" in page.read()
            command.send_signal(signal.SIGINT)
            assert (command.communicate(timeout=60)[1], command.returncode) == ("", 0)
        finally:
            command.kill()
