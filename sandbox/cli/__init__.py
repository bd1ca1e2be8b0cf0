"""The `liquid-sandbox` command: one module per subcommand, each with `configure` and `run`.

These modules import the rest of the package inside functions, so that help and mistakes are answered at once.
"""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from sandbox.cli import bench, check, compare, doctor, export, new_method, play, presets, render, simulate
from sandbox.cli.console import say
from sandbox.cli.parser import Parser
from sandbox.errors import InputError, SandboxError, suggest

COMMANDS = {
    "play": play,
    "check": check,
    "render": render,
    "simulate": simulate,
    "export": export,
    "compare": compare,
    "bench": bench,
    "new-method": new_method,
    "presets": presets,
    "doctor": doctor,
}
FAILED, BAD_INPUT = 1, 2
_SIGNALLED = 128  # plus the signal's number, as shells report it


class _Terminated(KeyboardInterrupt):
    """Unwinds like Ctrl-C, so that files are closed or removed."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    def terminate(number: int, _: FrameType | None) -> None:
        raise _Terminated(number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # nohup ignores
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    except Exception as error:
        # A library that is loading turns the interrupt into an error of its own.
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause:
            raise cause from None
        raise
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def build_parser(command: str) -> Parser:
    parser = Parser(prog=f"liquid-sandbox {command}", description=COMMANDS[command].__doc__)
    COMMANDS[command].configure(parser)
    return parser


def _overview() -> str:
    lines = [f"  {name:<12}{(module.__doc__ or '').splitlines()[0]}" for name, module in COMMANDS.items()]
    return "\n".join(
        [
            "usage: liquid-sandbox [COMMAND] [SCENE] [options]",
            "\nA live 3D liquid to pour and splash, for comparing real-time refraction methods.\n",
            *lines,
            "\nWith no command, it plays. SCENE is a preset's name or a TOML file.",
            "`liquid-sandbox COMMAND --help` lists a command's options; `--version` prints the version.",
        ]
    )


def _split_command(words: list[str]) -> tuple[str, list[str]]:
    if words and words[0] in COMMANDS:
        return words[0], words[1:]
    if (
        words
        and words[0].replace("-", "").isalpha()
        and words[0][0].isalpha()
        and not os.path.exists(words[0])
    ):
        from sandbox.io.scene_files import preset_names

        if words[0].lower() not in preset_names() and not os.path.exists(f"{words[0]}.toml"):
            known = [*COMMANDS, *preset_names()]
            raise InputError(f"unknown command or preset '{words[0]}'; {suggest(words[0], known)}")
    return "play", words


def _dispatch(words: list[str]) -> None:
    if words[:1] in (["-h"], ["--help"], ["help"]):
        print(_overview())
    elif words == ["--version"]:
        from importlib import metadata

        try:
            print(f"liquid-sandbox {metadata.version('liquid-sandbox')}")
        except metadata.PackageNotFoundError:
            print("liquid-sandbox, run from a checkout that is not installed")
    else:
        command, rest = _split_command(words)
        COMMANDS[command].run(build_parser(command).parse(rest))
    sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not fit the console's encoding
    try:
        with _unwinding_on_termination(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Note: {message}")
            _dispatch(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt as interrupt:
        say("liquid-sandbox: interrupted")
        return _SIGNALLED + getattr(interrupt, "number", signal.SIGINT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (SandboxError, OSError) as error:
        say(f"liquid-sandbox: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        say("liquid-sandbox: out of memory; lower --size or --quality, or raise solver.cell_size")
        return FAILED
    return 0
